<!-- All traffic goes straight on. -->
<connections>
    <connection from="north-A" to="A-south"/>
    <connection from="B-A" to="A-west"/>
    <connection from="west-A" to="A-B"/>

    <connection from="north-B" to="B-south"/>
    <connection from="C-B" to="B-A"/>
    <connection from="A-B" to="B-C"/>

    <connection from="north-C" to="C-south"/>
    <connection from="east-C" to="C-B"/>
    <connection from="B-C" to="C-east"/>
</connections>
