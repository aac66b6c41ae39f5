<!-- A template. A state has a letter for the side street, then westbound, then eastbound. -->
<additional>
    <tlLogic id="A" programID="trial" type="static" offset="0">
        <phase duration="{main_green}" state="rGG"/>
        <phase duration="3" state="ryy"/>
        <phase duration="2" state="rrr"/>
        <phase duration="{side_green}" state="Grr"/>
        <phase duration="3" state="yrr"/>
        <phase duration="2" state="rrr"/>
    </tlLogic>
    <tlLogic id="B" programID="trial" type="static" offset="{offset_b}">
        <phase duration="{main_green}" state="rGG"/>
        <phase duration="3" state="ryy"/>
        <phase duration="2" state="rrr"/>
        <phase duration="{side_green}" state="Grr"/>
        <phase duration="3" state="yrr"/>
        <phase duration="2" state="rrr"/>
    </tlLogic>
    <tlLogic id="C" programID="trial" type="static" offset="{offset_c}">
        <phase duration="{main_green}" state="rGG"/>
        <phase duration="3" state="ryy"/>
        <phase duration="2" state="rrr"/>
        <phase duration="{side_green}" state="Grr"/>
        <phase duration="3" state="yrr"/>
        <phase duration="2" state="rrr"/>
    </tlLogic>
</additional>
