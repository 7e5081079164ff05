<?xml version='1.0' encoding='utf-8'?>
<project xmlns="http://www.plcopen.org/xml/tc6_0201" xmlns:xhtml="http://www.w3.org/1999/xhtml">
  <fileHeader productName="Orchard" productVersion="1"/>
  <types>
    <dataTypes>
      <dataType name="Phase">
        <baseType><enum><values><value name="Rest"/><value name="Soak"/></values></enum></baseType>
        <initialValue><simpleValue value="Soak"/></initialValue>
      </dataType>
      <dataType name="Share">
        <baseType><subrangeSigned><range lower="0" upper="100"/><baseType><INT/></baseType></subrangeSigned></baseType>
      </dataType>
      <dataType name="Row">
        <baseType>
          <struct>
            <variable name="trees"><type><INT/></type></variable>
            <variable name="wet"><type><derived name="Share"/></type></variable>
          </struct>
        </baseType>
      </dataType>
    </dataTypes>
    <pous>
      <pou name="Twice" pouType="function">
        <interface>
          <returnType><INT/></returnType>
          <inputVars><variable name="n"><type><INT/></type></variable></inputVars>
        </interface>
        <body><ST><xhtml:p><![CDATA[Twice := 2 * n; // no line break after this]]></xhtml:p></ST></body>
      </pou>
      <pou name="Orchard" pouType="program">
        <interface>
          <localVars>
            <variable name="valve" address="%QX0.1">
              <type><BOOL/></type>
              <documentation><xhtml:p><![CDATA[Opens the
north (* and only *) line]]></xhtml:p></documentation>
            </variable>
            <variable name="phase"><type><derived name="Phase"/></type></variable>
            <variable name="label"><type><string/></type><initialValue><simpleValue value="Pré"/></initialValue></variable>
            <variable name="north">
              <type><derived name="Row"/></type>
              <initialValue><structValue><value member="trees"><simpleValue value="21"/></value></structValue></initialValue>
            </variable>
            <variable name="minutes">
              <type><array><dimension lower="1" upper="3"/><baseType><INT/></baseType></array></type>
              <initialValue>
                <arrayValue>
                  <value repetitionValue="2"><simpleValue value="5"/></value>
                  <value><simpleValue value="9"/></value>
                </arrayValue>
              </initialValue>
            </variable>
          </localVars>
          <externalVars><variable name="scans"><type><DINT/></type></variable></externalVars>
        </interface>
        <body>
          <ST>
            <xhtml:p>scans := scans + 1;<xhtml:br/>valve := scans &gt; 1 &amp; scans &#60; 9;
<![CDATA[north.wet := Twice(north.trees);]]></xhtml:p>
          </ST>
        </body>
      </pou>
    </pous>
  </types>
  <instances>
    <configurations>
      <configuration name="Config0">
        <resource name="Res0">
          <task name="task0" priority="0" interval="T#20ms">
            <pouInstance name="trees" typeName="Orchard"/>
          </task>
        </resource>
        <globalVars retain="true"><variable name="scans"><type><DINT/></type></variable></globalVars>
      </configuration>
    </configurations>
  </instances>
</project>
