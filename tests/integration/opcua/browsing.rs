use opcua::types::{
    AttributeId, BrowseDescription, BrowseDirection, BrowseResult, BrowseResultMask, ReadValueId,
    ReferenceTypeId, StatusCode, Variant, VariantScalarTypeId,
};

use super::{attribute, ranged, serve};
use crate::support::Scada;
use crate::support::scada::node;

const MANY: &str = "
FUNCTION_BLOCK Cell
VAR_OUTPUT count : DINT; END_VAR
VAR secret : INT; log : ARRAY[1..3] OF INT; END_VAR
count := count + 1;
END_FUNCTION_BLOCK
PROGRAM Main
VAR cells : ARRAY[1..2500] OF Cell; i : INT; END_VAR
FOR i := 1 TO 2500 DO cells[i](); END_FOR
END_PROGRAM";

fn browse(scada: &Scada, name: &str) -> BrowseResult {
    let children = BrowseDescription {
        node_id: node(name),
        browse_direction: BrowseDirection::Forward,
        reference_type_id: ReferenceTypeId::HierarchicalReferences.into(),
        include_subtypes: true,
        node_class_mask: 0,
        result_mask: BrowseResultMask::All as u32,
    };
    scada
        .runtime
        .block_on(scada.session.browse(&[children], 0, None))
        .unwrap()
        .remove(0)
}

fn go_on(scada: &Scada, from: BrowseResult) -> BrowseResult {
    scada
        .runtime
        .block_on(scada.session.browse_next(false, &[from.continuation_point]))
        .unwrap()
        .remove(0)
}

fn names(result: &BrowseResult) -> Vec<String> {
    result
        .references
        .iter()
        .flatten()
        .map(|reference| reference.browse_name.name.to_string())
        .collect()
}

#[test]
fn a_long_list_comes_whole_and_in_order_unless_a_reload_falls_between() {
    let (site, _daemon, scada) = serve(MANY, "");
    let mut page = browse(&scada, "Main.cells");
    let mut all = names(&page);
    while !page.continuation_point.is_null() {
        page = go_on(&scada, page);
        all.extend(names(&page));
    }
    assert_eq!(
        all,
        (1..=2500)
            .map(|index| format!("cells[{index}]"))
            .collect::<Vec<_>>()
    );

    let first_page = browse(&scada, "Main.cells");
    site.write("main.st", MANY.replace("2500", "20"));
    site.ok(&["reload"]);
    assert_eq!(
        go_on(&scada, first_page).status_code,
        StatusCode::BadContinuationPointInvalid
    );
}

#[test]
fn one_read_of_thousands_of_nodes_comes_from_one_scan() {
    let (_site, _daemon, scada) = serve(MANY, "");
    let counts = (1..=2500).map(|index| node(&format!("Main.cells[{index}].count")).into());
    let wanted: Vec<ReadValueId> = counts.chain([node("ns=3;s=ScanCount").into()]).collect();
    for _ in 0..5 {
        let values: Vec<_> = scada
            .read_all(&wanted)
            .into_iter()
            .map(|read| read.value.unwrap().as_f64())
            .collect();
        assert!(values.iter().all(|value| *value == values[0]), "{values:?}");
    }
}

#[test]
fn only_what_is_published_can_be_found() {
    let (_site, _daemon, scada) = serve(
        MANY,
        "publish = [\"Main.cells[2].secret\", \"Main.cells[2].log[3]\"]",
    );
    assert_eq!(names(&browse(&scada, "Main.cells[1]")), ["count"]);
    assert_eq!(
        names(&browse(&scada, "Main.cells[2]")),
        ["count", "secret", "log"]
    );
    assert_eq!(names(&browse(&scada, "Main.cells[2].log")), ["log[3]"]);
    assert_eq!(scada.value("main.CELLS[2].secret"), Variant::Int16(0));
    assert_eq!(
        scada.read("Main.cells[2].log").status(),
        StatusCode::BadAttributeIdInvalid
    );
    let missing = [
        "Main.cells[1].secret",
        "Main.cells[2].log[1]",
        "Main.cells[0]",
        "Main.",
        "[",
        "ns=2;i=1",
    ];
    for name in missing.into_iter().chain([
        "ns=3;s=Devices.x.Online",
        "ns=4;s=Type:Cell#secret",
        "ns=4;s=Main.i#EURange",
    ]) {
        assert_eq!(
            scada.read(name).status(),
            StatusCode::BadNodeIdUnknown,
            "{name}"
        );
        assert_eq!(
            browse(&scada, name).status_code,
            StatusCode::BadNodeIdUnknown,
            "{name}"
        );
    }
}

#[test]
fn an_index_range_takes_a_block_and_never_cuts_text() {
    let program = "PROGRAM Main VAR
        grid : ARRAY[1..2, 1..3] OF INT := [11, 12, 13, 21, 22, 23];
        text : STRING := 'ééé';
        huge : ARRAY[0..299999] OF BOOL;
        END_VAR END_PROGRAM";
    let (_site, _daemon, scada) = serve(program, "");
    let read = |name, range| scada.read_all(&[ranged(name, range)]).remove(0);
    let block = |values: Vec<i16>, lengths: Vec<u32>| {
        Some((VariantScalarTypeId::Int16, values, lengths).into())
    };
    assert_eq!(
        read("Main.grid", "0:1,1:2").value,
        block(vec![12, 13, 22, 23], vec![2, 2])
    );
    assert_eq!(
        read("Main.grid", "1,2:4294967295").value,
        block(vec![23], vec![1, 1])
    );
    for (name, range) in [
        ("Main.grid", "0"),
        ("Main.grid", "2,0"),
        ("Main.text", "1:2"),
        ("ns=3;s=State", "1"),
    ] {
        assert_eq!(
            read(name, range).status(),
            StatusCode::BadIndexRangeNoData,
            "{name} {range}"
        );
    }
    assert_eq!(
        read("Main.huge", "").status(),
        StatusCode::BadEncodingLimitsExceeded
    );
    assert_eq!(
        read("Main.huge", "299998:299999").value,
        Some(vec![false, false].into())
    );
    assert_eq!(
        scada.read_all(&[attribute("Main.grid", AttributeId::ArrayDimensions)])[0].value,
        Some(vec![2_u32, 3].into())
    );
}
