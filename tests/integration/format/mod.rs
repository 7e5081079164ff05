//! `furrow fmt`.

mod same_code;

use std::os::unix::fs::PermissionsExt;

use crate::docs::read;
use crate::support::Site;

const UNTIDY: &str = "program Main // Bed é\nvar n:int;end_var\nn:=n+1;\nend_program";
const TIDY: &str = "PROGRAM Main // Bed é\n  VAR n : INT; END_VAR\n  n := n + 1;\nEND_PROGRAM\n";

fn bytes(site: &Site, name: &str) -> Vec<u8> {
    std::fs::read(site.path().join(name)).unwrap()
}

#[test]
fn each_sample_gets_its_layout_and_keeps_it() {
    let site = Site::empty();
    let samples = ["plain", "vendors", "sequence"];
    let sample = |name: &str, state| read(format!("tests/integration/format/{name}-{state}.st"));
    for name in samples {
        site.write(&format!("{name}.st"), sample(name, "before"));
    }
    site.ok(&["fmt", "."]);
    for name in samples {
        assert_eq!(
            read(site.path().join(format!("{name}.st"))),
            sample(name, "after")
        );
    }
    assert_eq!(site.ok(&["fmt", "--check", "."]).stdout, "");
}

#[test]
fn check_shows_the_difference_and_writes_nothing() {
    let site = Site::new(UNTIDY, "");
    let ran = site.run(&["fmt", "--check"]).exits(1);
    ran.says(&["main.st", "-n:=n+1;", "+  n := n + 1;"]);
    assert_eq!(bytes(&site, "main.st"), UNTIDY.as_bytes());
    site.ok(&["fmt"]).says(&["Formatted", "main.st"]);
    assert_eq!(bytes(&site, "main.st"), TIDY.as_bytes());
    site.ok(&["fmt", "--check"]);
}

#[test]
fn a_file_is_saved_as_it_was() {
    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }
    fn latin(text: &str) -> Vec<u8> {
        text.chars().map(|c| c as u8).collect()
    }
    let ways: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| format!("{text}\x1A").into(),
        latin,
        |text| ["// In UTF-8: ü\n".into(), latin(text)].concat(),
        |text| {
            utf16(
                &format!("\u{FEFF}{}", text.replace('\n', "\r\n")),
                u16::to_le_bytes,
            )
        },
        |text| utf16(text, u16::to_be_bytes),
    ];
    let site = Site::empty();
    for (number, saved) in ways.iter().enumerate() {
        site.write(&format!("{number}.st"), saved(UNTIDY));
    }
    site.ok(&["fmt", "."]);
    for (number, saved) in ways.iter().enumerate() {
        assert_eq!(
            bytes(&site, &format!("{number}.st")),
            saved(TIDY),
            "{number}"
        );
    }
}

#[test]
fn imports_and_files_that_do_not_parse_are_left_alone() {
    let site = Site::empty();
    let saved = |name| {
        std::fs::read(format!(
            "{}/tests/integration/syntax/saved/{name}",
            env!("CARGO_MANIFEST_DIR")
        ))
    };
    let mut kept = vec![("a.st", UNTIDY.replace("1;", "1").into_bytes())];
    kept.extend(
        ["openplc.xml", "project.EXP", "twincat/MAIN.TcPOU"]
            .map(|name| (name, saved(name).unwrap())),
    );
    for (name, contents) in &kept {
        site.write(name, contents);
    }
    site.write("z.st", UNTIDY.replace("n+1", "undeclared+1"));
    site.run(&["fmt", "."])
        .exits(1)
        .says(&["error[E0111]", "a.st:3"]);
    site.ok(&["fmt", "openplc.xml"]).says(&["Left openplc.xml"]);
    for (name, contents) in &kept {
        assert_eq!(&bytes(&site, name), contents, "{name}");
    }
    assert_eq!(
        bytes(&site, "z.st"),
        TIDY.replace("n + 1", "undeclared + 1").as_bytes()
    );
    site.run(&["fmt", "missing.st"]).exits(1).says(&["E0101"]);
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all_and_keeps_its_links_and_mode() {
    let site = Site::empty();
    let path = site.write("real/main.st", UNTIDY);
    let set_mode = |mode| std::fs::set_permissions(&path, PermissionsExt::from_mode(mode)).unwrap();
    std::os::unix::fs::symlink(&path, site.path().join("link.st")).unwrap();
    let on_full_disk = site.command_on_a_full_disk(&["fmt", "link.st"]).output();
    assert!(!on_full_disk.unwrap().status.success());
    set_mode(0o444);
    site.run(&["fmt", "link.st"])
        .exits(1)
        .says(&["cannot write link.st"]);
    assert_eq!(bytes(&site, "link.st"), UNTIDY.as_bytes());

    set_mode(0o604);
    site.ok(&["fmt", "link.st"]);
    assert_eq!(bytes(&site, "real/main.st"), TIDY.as_bytes());
    assert!(site.path().join("link.st").is_symlink());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o604);
}

#[test]
fn the_example_site_and_the_templates_are_in_its_style() {
    let mut command = crate::support::furrow();
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.args(["fmt", "--check", "config", "templates", "packaging/site"]);
    command.args(["farm", "devices", "site"].map(|folder| format!("src/st/library/{folder}")));
    crate::support::Ran::from(&mut command).exits(0);
}
