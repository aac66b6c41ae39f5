<!-- Fifteen minutes of a morning peak. Arrivals are Poisson, with rates in vehicles a second. -->
<routes>
    <route id="eastbound" edges="west-A A-B B-C C-east"/>
    <route id="westbound" edges="east-C C-B B-A A-west"/>
    <route id="acrossA" edges="north-A A-south"/>
    <route id="acrossB" edges="north-B B-south"/>
    <route id="acrossC" edges="north-C C-south"/>

    <flow id="eastbound" route="eastbound" end="900" period="exp(0.18)" departSpeed="max"/>
    <flow id="westbound" route="westbound" end="900" period="exp(0.12)" departSpeed="max"/>
    <flow id="acrossA" route="acrossA" end="900" period="exp(0.06)" departSpeed="max"/>
    <flow id="acrossB" route="acrossB" end="900" period="exp(0.08)" departSpeed="max"/>
    <flow id="acrossC" route="acrossC" end="900" period="exp(0.05)" departSpeed="max"/>
</routes>
