<project xmlns="http://www.plcopen.org/xml/tc6_0201"><types><pous>
<pou name="Main" pouType="program"><interface><localVars>
<variable name="dry"><type><derived name="BOOL"/></type></variable>
<variable name="full"><type><derived name="BOOL"/></type></variable>
<variable name="valve"><type><derived name="BOOL"/></type></variable>
<variable name="pump"><type><derived name="BOOL"/></type></variable>
<variable name="count"><type><derived name="INT"/></type></variable>
<variable name="soak"><type><derived name="TON"/></type></variable>
</localVars></interface>
<actions><action name="Tally"><body><IL><xhtml><![CDATA[LD count
ADD 1
ST count]]></xhtml></IL></body></action></actions>
<transitions><transition name="IsFull"><body><ST><xhtml><![CDATA[:= full OR Fill.T > T#1m;]]></xhtml></ST></body></transition></transitions>
<body><SFC>
<step name="Idle" initialStep="true" localId="1"><position x="0" y="20"/></step>
<selectionDivergence localId="2"><position x="0" y="40"/><connectionPointIn><connection refLocalId="1"/></connectionPointIn></selectionDivergence>
<transition localId="3"><position x="0" y="60"/><connectionPointIn><connection refLocalId="2"/></connectionPointIn><condition><inline name=""><ST><xhtml><![CDATA[dry]]></xhtml></ST></inline></condition></transition>
<simultaneousDivergence localId="4"><position x="0" y="80"/><connectionPointIn><connection refLocalId="3"/></connectionPointIn></simultaneousDivergence>
<step name="Fill" localId="5"><position x="0" y="100"/><connectionPointIn><connection refLocalId="4"/></connectionPointIn></step>
<step name="Stir" localId="6"><position x="100" y="120"/><connectionPointIn><connection refLocalId="4"/></connectionPointIn></step>
<actionBlock localId="7"><position x="0" y="140"/><connectionPointIn><connection refLocalId="5"/></connectionPointIn>
<action qualifier="L" duration="T#5s"><reference name="valve"/></action>
<action qualifier="P"><reference name="Tally"/></action></actionBlock>
<simultaneousConvergence localId="8"><position x="0" y="160"/><connectionPointIn><connection refLocalId="5"/></connectionPointIn><connectionPointIn><connection refLocalId="6"/></connectionPointIn></simultaneousConvergence>
<transition localId="9"><position x="0" y="180"/><connectionPointIn><connection refLocalId="8"/></connectionPointIn><condition><reference name="IsFull"/></condition></transition>
<jumpStep targetName="Idle" localId="10"><position x="0" y="200"/><connectionPointIn><connection refLocalId="9"/></connectionPointIn></jumpStep>
</SFC></body></pou></pous></types></project>
