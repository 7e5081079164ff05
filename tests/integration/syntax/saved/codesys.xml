<?xml version="1.0" encoding="utf-8"?>
<project xmlns="http://www.plcopen.org/xml/tc6_0200">
  <fileHeader productName="CODESYS"/>
  <types>
    <pous>
      <pou name="Meter" pouType="functionBlock">
        <interface>
          <localVars><variable name="litres"><type><INT/></type></variable></localVars>
          <addData><data name="pouinheritance"><Inheritance><Implements>Counts</Implements></Inheritance></data></addData>
        </interface>
        <actions>
          <action name="Clear"><body><ST><xhtml>litres := 0;</xhtml></ST></body></action>
        </actions>
        <body><ST><xhtml/></ST></body>
        <addData>
          <data name="method">
            <Method name="Add">
              <interface><inputVars><variable name="more"><type><INT/></type></variable></inputVars></interface>
              <body><ST><xhtml>litres := litres + more;</xhtml></ST></body>
            </Method>
          </data>
          <data name="property">
            <Property name="Total">
              <interface><returnType><INT/></returnType></interface>
              <GetAccessor><interface/><body><ST><xhtml>Total := litres;</xhtml></ST></body></GetAccessor>
            </Property>
          </data>
        </addData>
      </pou>
    </pous>
  </types>
  <instances>
    <configurations>
      <configuration name="Pump house">
        <resource name="Application">
          <task name="MainTask" interval="PT0.02S" priority="1"><pouInstance name="PLC_PRG" typeName=""/></task>
          <globalVars name="Site">
            <variable name="DOSE"><type><INT/></type></variable>
            <addData>
              <data name="mixedattrsvarlist">
                <MixedAttrsVarList>
                  <globalVars name="Site" constant="true">
                    <variable name="DOSE"><type><INT/></type><initialValue><simpleValue value="7"/></initialValue></variable>
                  </globalVars>
                  <globalVars name="Site"><variable name="used"><type><INT/></type></variable></globalVars>
                </MixedAttrsVarList>
              </data>
            </addData>
          </globalVars>
          <addData>
            <data name="pou">
              <pou name="PLC_PRG" pouType="program">
                <interface/>
                <body><ST><xhtml>IF first THEN meter.Clear(); END_IF
first := FALSE;
meter.Add(Site.DOSE);
used := meter.Total;</xhtml></ST></body>
                <addData>
                  <data name="interfaceasplaintext">
                    <InterfaceAsPlainText><xhtml>PROGRAM PLC_PRG
VAR
	meter : Meter;
	first : BOOL := TRUE;
END_VAR</xhtml></InterfaceAsPlainText>
                  </data>
                </addData>
              </pou>
            </data>
          </addData>
        </resource>
      </configuration>
    </configurations>
  </instances>
  <addData>
    <data name="interface">
      <Interface name="Counts">
        <Methods>
          <Method name="Add">
            <interface><inputVars><variable name="more"><type><INT/></type></variable></inputVars></interface>
          </Method>
        </Methods>
      </Interface>
    </data>
    <data name="union">
      <union name="Halves">
        <variable name="whole"><type><WORD/></type></variable>
        <variable name="low"><type><BYTE/></type></variable>
      </union>
    </data>
  </addData>
</project>
