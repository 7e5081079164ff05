<project xmlns="http://www.plcopen.org/xml/tc6_0201"><types><pous>
<pou name="Main" pouType="program"><interface><localVars>
<variable name="dry"><type><derived name="BOOL"/></type></variable>
<variable name="full"><type><derived name="BOOL"/></type></variable>
<variable name="valve"><type><derived name="BOOL"/></type></variable>
<variable name="pump"><type><derived name="BOOL"/></type></variable>
<variable name="count"><type><derived name="INT"/></type></variable>
<variable name="soak"><type><derived name="TON"/></type></variable>
</localVars></interface>
<body><FBD>
<inVariable localId="1"><position x="0" y="20"/><expression>1</expression></inVariable>
<block typeName="ADD" executionOrderId="1" localId="2"><position x="0" y="40"/><inputVariables>
<variable formalParameter="IN1"><connectionPointIn><connection refLocalId="1"/></connectionPointIn></variable>
<variable formalParameter="IN2"><connectionPointIn><connection refLocalId="3"/></connectionPointIn></variable></inputVariables><outputVariables>
<variable formalParameter="OUT"/></outputVariables></block>
<inOutVariable localId="3"><position x="0" y="60"/><connectionPointIn><connection refLocalId="2" formalParameter="OUT"/></connectionPointIn><expression>count</expression></inOutVariable>
<inVariable negated="true" localId="4"><position x="0" y="80"/><expression>dry</expression></inVariable>
<connector name="wet" localId="5"><position x="0" y="100"/><connectionPointIn><connection refLocalId="4"/></connectionPointIn></connector>
<continuation name="wet" localId="6"><position x="0" y="120"/></continuation>
<jump label="done" localId="7"><position x="0" y="140"/><connectionPointIn><connection refLocalId="6"/></connectionPointIn></jump>
<outVariable localId="8"><position x="0" y="160"/><connectionPointIn><connection refLocalId="6"/></connectionPointIn><expression>full</expression></outVariable>
<label label="done" localId="9"><position x="0" y="180"/></label>
<inVariable localId="10"><position x="0" y="200"/><expression>pump</expression></inVariable>
<return localId="11"><position x="0" y="220"/><connectionPointIn><connection refLocalId="10"/></connectionPointIn></return>
</FBD></body></pou></pous></types></project>
