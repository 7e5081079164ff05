<project xmlns="http://www.plcopen.org/xml/tc6_0201"><types><pous>
<pou name="Main" pouType="program"><interface><localVars>
<variable name="dry"><type><derived name="BOOL"/></type></variable>
<variable name="full"><type><derived name="BOOL"/></type></variable>
<variable name="valve"><type><derived name="BOOL"/></type></variable>
<variable name="pump"><type><derived name="BOOL"/></type></variable>
<variable name="count"><type><derived name="INT"/></type></variable>
<variable name="soak"><type><derived name="TON"/></type></variable>
</localVars></interface>
<body><LD>
<leftPowerRail localId="1"><position x="0" y="20"/></leftPowerRail>
<contact edge="rising" localId="2"><position x="0" y="40"/><connectionPointIn><connection refLocalId="1"/></connectionPointIn><variable>dry</variable></contact>
<contact localId="3"><position x="0" y="60"/><connectionPointIn><connection refLocalId="1"/></connectionPointIn><variable>valve</variable></contact>
<contact negated="true" localId="4"><position x="0" y="80"/><connectionPointIn><connection refLocalId="2"/><connection refLocalId="3"/></connectionPointIn><variable>full</variable></contact>
<coil localId="5"><position x="0" y="100"/><connectionPointIn><connection refLocalId="4"/></connectionPointIn><variable>valve</variable></coil>
<inVariable localId="6"><position x="0" y="120"/><expression>T#2s</expression></inVariable>
<block typeName="TON" instanceName="soak" localId="7"><position x="0" y="140"/><inputVariables>
<variable formalParameter="EN"><connectionPointIn><connection refLocalId="1"/></connectionPointIn></variable>
<variable formalParameter="IN"><connectionPointIn><connection refLocalId="5"/></connectionPointIn></variable>
<variable formalParameter="PT"><connectionPointIn><connection refLocalId="6"/></connectionPointIn></variable></inputVariables><outputVariables>
<variable formalParameter="ENO"/>
<variable formalParameter="Q"/>
<variable formalParameter="ET"/></outputVariables></block>
<coil storage="set" localId="8"><position x="0" y="160"/><connectionPointIn><connection refLocalId="7" formalParameter="Q"/></connectionPointIn><variable>pump</variable></coil>
<rightPowerRail localId="9"><position x="0" y="180"/><connectionPointIn><connection refLocalId="8"/></connectionPointIn></rightPowerRail>
</LD></body></pou></pous></types></project>
