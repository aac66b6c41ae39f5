<!-- One lane each, at SUMO's default of 50 km/h. The side streets are one-way. -->
<edges>
    <edge id="west-A" from="west" to="A"/>
    <edge id="A-B" from="A" to="B"/>
    <edge id="B-C" from="B" to="C"/>
    <edge id="C-east" from="C" to="east"/>

    <edge id="east-C" from="east" to="C"/>
    <edge id="C-B" from="C" to="B"/>
    <edge id="B-A" from="B" to="A"/>
    <edge id="A-west" from="A" to="west"/>

    <edge id="north-A" from="northA" to="A"/>
    <edge id="A-south" from="A" to="southA"/>
    <edge id="north-B" from="northB" to="B"/>
    <edge id="B-south" from="B" to="southB"/>
    <edge id="north-C" from="northC" to="C"/>
    <edge id="C-south" from="C" to="southC"/>
</edges>
