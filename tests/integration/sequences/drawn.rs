//! Charts and Instruction List in PLCopen XML. Each element is written on a line of its own.

use super::assert_waves;
use crate::support::Site;

fn project(product: &str, variables: &[(&str, &str)], members: &str, chart: &[String]) -> String {
    let declare = |(name, ty): &(&str, &str)| {
        format!("<variable name='{name}'><type><derived name='{ty}'/></type></variable>")
    };
    let (variables, chart) = (
        String::from_iter(variables.iter().map(declare)),
        chart.join("\n"),
    );
    format!(
        "<project xmlns='http://www.plcopen.org/xml/tc6_0201'><fileHeader productName='{product}'/>
         <types><pous><pou name='Main' pouType='program'>
         <interface><localVars>{variables}</localVars></interface>\n{members}
         <body><SFC>\n{chart}\n</SFC></body></pou></pous></types></project>"
    )
}

fn wires(from: &[u32]) -> String {
    let wire =
        |id| format!("<connectionPointIn><connection refLocalId='{id}'/></connectionPointIn>");
    from.iter().map(wire).collect()
}

/// `opening` is the element's name, with any attributes.
fn element(id: u32, opening: &str, from: &[u32], inside: &str) -> String {
    let name = opening.split(' ').next().unwrap();
    format!("<{opening} localId='{id}'>{}{inside}</{name}>", wires(from))
}

fn code(language: &str, text: &str) -> String {
    format!("<{language}><xhtml><![CDATA[{text}]]></xhtml></{language}>")
}

fn transition(id: u32, from: u32, x: u32, condition: &str) -> String {
    let inside = format!("<position x='{x}' y='0'/><condition>{condition}</condition>");
    element(id, "transition", &[from], &inside)
}

fn inline(language: &str, text: &str) -> String {
    format!("<inline name=''>{}</inline>", code(language, text))
}

fn reference(name: &str) -> String {
    format!("<reference name='{name}'/>")
}

fn actions(id: u32, step: u32, all: &[(&str, String)]) -> String {
    let action =
        |(attributes, inside): &(&str, String)| format!("<action {attributes}>{inside}</action>");
    element(
        id,
        "actionBlock",
        &[step],
        &String::from_iter(all.iter().map(action)),
    )
}

fn member(kind: &str, name: &str, body: &str) -> String {
    format!("<{kind} name='{name}'><body>{body}</body></{kind}>\n")
}

fn expression(id: u32, opening: &str, from: &[u32], text: &str) -> String {
    element(
        id,
        opening,
        from,
        &format!("<expression>{text}</expression>"),
    )
}

fn rung(contact: &str, coil: &str) -> String {
    let variable = |name| format!("<variable>{name}</variable>");
    let rail = element(1, "leftPowerRail", &[], "");
    let contact = element(2, "contact", &[1], &variable(contact));
    format!(
        "<LD>{rail}{contact}{}</LD>",
        element(3, "coil", &[2], &variable(coil))
    )
}

/// The waves hold for the drawing, and for the text that `--emit st` makes of it.
#[track_caller]
fn assert_waves_of_both(xml: &str, waves: &str) {
    assert_waves("plc.xml", xml, waves);
    let site = Site::empty();
    site.write("plc.xml", xml);
    let emitted = site.ok(&["check", "plc.xml", "--emit", "st"]).stdout;
    assert_waves("emitted.st", &emitted, waves);
}

fn as_beremiz_draws_it() -> String {
    let copy = [
        expression(1, "inVariable", &[], "scan = 9"),
        expression(2, "outVariable", &[1], "Again"),
    ];
    let members = [
        "<actions>".into(),
        member("action", "Count", &code("IL", "LD scan\nADD 1\nST scan")),
        member("action", "Light", &rung("Stir.X", "lamp")),
        "</actions><transitions>".into(),
        member(
            "transition",
            "IsFull",
            &code("ST", "(* Soon *) := Fill.T >= T#20ms;"),
        ),
        member("transition", "IsMixed", &code("IL", "LD scan\nGE 5")),
        member(
            "transition",
            "Again",
            &format!("<FBD>{}</FBD>", copy.concat()),
        ),
        member("transition", "Unused", &code("ST", "")),
        "</transitions>".into(),
    ];
    let chart = [
        element(1, "step name='Idle' initialStep='true'", &[], ""),
        element(2, "selectionDivergence", &[1], ""),
        // The way on the left wins, wherever it stands in the file.
        transition(3, 2, 300, &inline("ST", "scan = 1")),
        element(4, "step name='Never'", &[3], ""),
        transition(5, 2, 100, &inline("ST", "scan = 1 // Once")),
        element(6, "simultaneousDivergence", &[5], ""),
        element(7, "step name='Fill'", &[6], ""),
        actions(
            8,
            7,
            &[
                ("qualifier='L' duration='T#10ms'", reference("valve")),
                (
                    "qualifier='P1' duration='T#9s'",
                    inline("ST", "fills := fills + 1;"),
                ),
            ],
        ),
        transition(9, 7, 0, &reference("IsFull")),
        element(10, "step name='Full'", &[9], ""),
        element(11, "step name='Stir'", &[6], ""),
        actions(
            12,
            11,
            &[
                ("", reference("Light")),
                ("qualifier='P0'", reference("Light")),
            ],
        ),
        element(13, "simultaneousConvergence", &[10, 11], ""),
        transition(14, 13, 0, &reference("IsMixed")),
        element(15, "step name='Drain'", &[14], ""),
        element(16, "leftPowerRail", &[], ""),
        element(
            17,
            "contact edge='rising'",
            &[16],
            "<variable>late</variable>",
        ),
        transition(18, 15, 0, &wires(&[17])),
        element(19, "step name='Rest'", &[18], ""),
        transition(20, 19, 0, &reference("Again")),
        element(
            21,
            "transition",
            &[4],
            &format!(
                "<condition negated='true'>{}</condition>",
                inline("IL", "LD late")
            ),
        ),
        element(22, "selectionConvergence", &[20, 21], ""),
        element(23, "jumpStep targetName='Idle'", &[22], ""),
        element(24, "step name='Always' initialStep='true'", &[], ""),
        actions(
            25,
            24,
            &[
                ("", reference("Count")),
                ("qualifier='D' duration='T#60ms'", reference("late")),
            ],
        ),
    ];
    let variables = [
        ("scan", "INT"),
        ("fills", "INT"),
        ("valve", "BOOL"),
        ("lamp", "BOOL"),
        ("late", "BOOL"),
    ];
    project("Beremiz", &variables, &members.concat(), &chart)
}

#[test]
fn a_chart_from_beremiz_runs_with_actions_and_conditions_in_every_language() {
    let waves = "
        //~ Main.Never.X ___________
        //~ Main.Fill.X  _##________
        //~ Main.valve   _#_________
        //~ Main.fills   01111111111
        //~ Main.Full.X  ___##______
        //~ Main.lamp    _####______
        //~ Main.Drain.X _____##____
        //~ Main.Rest.X  _______##__
        //~ Main.Idle.X  #________##";
    assert_waves_of_both(&as_beremiz_draws_it(), waves);
}

#[test]
fn a_chart_from_codesys_runs_in_its_order() {
    let properties = |all: &[(&str, &str)]| {
        let one = |(guid, text): &(&str, &str)| {
            format!("<attribute guid='{guid}-0000'>{text}</attribute>")
        };
        let all = String::from_iter(all.iter().map(one));
        format!("<addData><data><attributes>{all}</attributes></data></addData>")
    };
    let members = [
        "<actions>".into(),
        member("action", "Open", &code("ST", "state := 1;")),
        member("action", "Run", &code("ST", "state := state + 1;")),
        member("action", "Close", &code("ST", "state := 0;")),
        member("action", "B", &code("ST", "last := 2; runs := runs + 1;")),
        member("action", "A", &code("ST", "last := 1;")),
        member("action", "Quit", &code("ST", "SFCReset := NOT SFCReset;")),
        "</actions><transitions>".into(),
        member("transition", "Ready", &code("ST", "Ready := Init._x;")),
        "</transitions><addData><data><SFCSettings><UseDefaults>false</UseDefaults><Flags>
         <Reset Declare='true' Use='true'/><Pause Declare='true' Use='false'/>
         </Flags></SFCSettings></data></addData>"
            .into(),
    ];
    let work = [
        ("a6b08bd8", "Open"),
        ("700a583f", "Run"),
        ("a2621e18", "Close"),
        ("cacf1a68", "t#20ms"),
    ];
    let chart = [
        element(0, "step name='Init' initialStep='true'", &[], ""),
        expression(1, "inVariable", &[], "Ready"),
        transition(2, 0, 0, &wires(&[1])),
        element(3, "step name='Work'", &[2], &properties(&work)),
        actions(
            4,
            3,
            &[
                ("qualifier='N' duration=''", reference("B")),
                ("qualifier='N'", reference("A")),
            ],
        ),
        expression(5, "inVariable", &[], "FALSE OR TRUE"),
        transition(6, 3, 0, &wires(&[5])),
        element(
            7,
            "step name='Done'",
            &[6],
            &properties(&[("a6b08bd8", "Quit"), ("a2621e18", "Quit")]),
        ),
    ];
    let variables = [
        ("state", "INT"),
        ("last", "INT"),
        ("runs", "INT"),
        ("SFCPause", "BOOL := TRUE"),
    ];
    let waves = "
        //~ Main.Init.X #____#_
        //~ Main.Work.X _###__#
        //~ Main.state  0234002
        //~ Main.runs   0123445
        //~ Main.last   0222222";
    assert_waves_of_both(
        &project("CODESYS", &variables, &members.concat(), &chart),
        waves,
    );
}

#[test]
fn what_is_drawn_wrongly_is_refused_by_name_and_nothing_is_dropped() {
    let chart = [
        element(1, "step name='Idle' initialStep='true'", &[], ""),
        transition(2, 1, 0, &inline("ST", "TRUE")),
        actions(3, 99, &[("", reference("valve"))]),
        element(4, "actionBlock", &[], ""),
        element(5, "macroStep", &[], ""),
        element(6, "step name='Next'", &[1], ""),
        element(7, "transition", &[1], ""),
        element(8, "jumpStep targetName='Idel'", &[7], ""),
    ];
    let site = Site::empty();
    site.write("plc.xml", project("Beremiz", &[], "", &chart));
    site.run(&["check", "plc.xml"]).exits(1).says(&[
        "this transition has no step after it",
        "an element that is not in the chart",
        "this action block is on no step",
        "cannot run a `macroStep`",
        "this `step` cannot follow a `step`",
        "this transition has no condition",
        "did you mean `Idle`?",
    ]);
}

#[test]
fn a_fault_names_the_step_and_the_line_of_its_action() {
    let xml = as_beremiz_draws_it().replace("fills + 1", "1 / fills");
    let line = 1 + xml.lines().position(|it| it.contains("1 / fills")).unwrap();
    let site = Site::empty();
    site.write("plc.xml", xml);
    let ran = site.run(&["sim", "plc.xml", "--scans", "2"]).exits(3);
    ran.says(&[
        "division by zero",
        "step Fill, action 2",
        &format!("plc.xml:{line}"),
    ]);
}

#[test]
fn a_negated_condition_may_be_written_as_an_assignment() {
    let condition = inline("ST", ":= Idle.T < T#20ms;");
    let condition = format!("<condition negated='true'>{condition}</condition>");
    let chart = [
        element(1, "step name='Idle' initialStep='true'", &[], ""),
        element(2, "transition", &[1], &condition),
        element(3, "step name='Done'", &[2], ""),
    ];
    let xml = project("Beremiz", &[], "", &chart);
    assert_waves("plc.xml", &xml, "//~ Main.Done.X __##");
}
