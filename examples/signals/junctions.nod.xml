<!-- A main road from west to east, with signals where three side streets cross it. In metres. -->
<nodes>
    <node id="west" x="-250" y="0"/>
    <node id="A" x="0" y="0" type="traffic_light"/>
    <node id="B" x="200" y="0" type="traffic_light"/>
    <node id="C" x="500" y="0" type="traffic_light"/>
    <node id="east" x="750" y="0"/>

    <node id="northA" x="0" y="150"/>
    <node id="southA" x="0" y="-150"/>
    <node id="northB" x="200" y="150"/>
    <node id="southB" x="200" y="-150"/>
    <node id="northC" x="500" y="150"/>
    <node id="southC" x="500" y="-150"/>
</nodes>
