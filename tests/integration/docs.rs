//! The manual's examples, carried out.

use std::path::{Path, PathBuf};

use crate::support::device::{Table, Transport};
use crate::support::{Device, Ran, Site, furrow, wait_until};

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

pub fn read(name: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(PROJECT).join(name)).unwrap()
}

fn pages() -> Vec<PathBuf> {
    let files = Path::new(PROJECT)
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = files.chain([Path::new(PROJECT).join("README.md")]);
    files
        .filter(|path| path.is_file() && path.extension() == Some("md".as_ref()))
        .collect()
}

pub fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// The arguments, if the line runs furrow, up to anything that is the shell's.
pub fn arguments(line: &str) -> Option<Vec<&str>> {
    let line = line
        .trim_start_matches("$ ")
        .trim_start_matches("sudo ")
        .strip_prefix("furrow ")?;
    let words = line
        .split_whitespace()
        .take_while(|word| !word.starts_with(['#', '|', '>', '<', '&', '\\']));
    Some(words.map(|word| word.trim_matches('\'')).collect())
}

/// What the package puts in /etc/furrow, with this much added, kept within a temporary folder.
fn starter_site(more_settings: &str) -> Site {
    let site = Site::empty();
    site.write("program/main.st", read("packaging/site/program/main.st"));
    let settings = read("packaging/site/furrow.toml")
        .replace(":8080", ":0")
        .replace("_dir = \"/", "_dir = \"");
    site.write(
        "furrow.toml",
        format!("{settings}\n{more_settings}\n[opcua]\nlisten = \"127.0.0.1:0\""),
    );
    site
}

#[test]
fn the_install_guide_leads_to_the_first_valve() {
    let guide = read("docs/install.md");
    let board = blocks(&guide, "toml")[0];
    let starter = read("packaging/site/furrow.toml");
    assert!(
        starter.replace("\n# ", "\n").ends_with(board),
        "the starter's comment shows the same board"
    );

    let relays = Device::on(Transport::Serial);
    let site =
        starter_site(&(board.replace("/dev/ttyUSB0", &relays.address()) + "timeout = \"10s\""));
    site.ok(&["check"]);
    let _daemon = site.start();
    let steps = blocks(&guide, "sh")
        .into_iter()
        .find(|block| block.contains("furrow set"))
        .unwrap();
    for step in steps.lines() {
        site.ok(&arguments(step).unwrap());
    }
    let history = || {
        let mut history = relays.history(Table::Coil, 0);
        history.dedup();
        history
    };
    wait_until("the relay to close and open", || {
        history().ends_with(&[1, 0])
    });
    assert_eq!(site.value("Main.waterings"), 1);
}

#[test]
fn the_session_in_the_command_reference_is_what_happens() {
    let site = starter_site("");
    let _daemon = site.start();
    let page = read("docs/commands.md");
    let session = blocks(&page, "console")[0];
    let mut happened = String::new();
    for line in session.lines().filter(|line| line.starts_with("$ ")) {
        let ran = site.run(&arguments(line).unwrap());
        happened += &format!("{line}\n{}{}", ran.stdout, ran.stderr);
    }
    assert_eq!(happened, session);

    let status = site.status();
    for object in [
        &status,
        &status["scan"],
        &status["scan"]["duration_ms"],
        &status["retain"],
    ] {
        for key in object.as_object().unwrap().keys() {
            assert!(page.contains(&format!("`{key}`")), "{key} is not described");
        }
    }
}

#[test]
fn the_settings_reference_has_a_good_example_and_every_key() {
    let page = read("docs/settings.md");
    let site = starter_site("");
    site.write("furrow.toml", blocks(&page, "toml")[0]);
    site.ok(&["check"]);
    for source in ["src/settings/plc.rs", "src/settings/http.rs"].map(read) {
        let fields = source
            .lines()
            .filter_map(|line| Some(line.strip_prefix("    pub ")?.split_once(": ")?.0));
        let keys: Vec<_> = fields.filter(|field| !field.contains(' ')).collect();
        assert!(!keys.is_empty());
        assert!(
            keys.iter()
                .all(|key| page.contains(&format!("\n| `{key}` |"))),
            "{keys:?}"
        );
    }
}

#[test]
fn every_command_is_in_the_reference_the_manual_page_and_the_completions() {
    let printed = |arguments: &[&str]| Ran::from(furrow().args(arguments)).exits(0).stdout;
    let (help, manual, completions) = (
        printed(&["--help"]),
        printed(&["manual"]),
        printed(&["completions", "fish"]),
    );
    let listing = help
        .split_once("Commands:\n")
        .unwrap()
        .1
        .split_once("\n\n")
        .unwrap()
        .0;
    let reference = read("docs/commands.md");
    for command in listing
        .lines()
        .filter_map(|line| line.split_whitespace().next())
    {
        assert!(
            reference.contains(&format!("`furrow {command}")),
            "{command}"
        );
        assert!(
            completions.contains(&format!("-a \"{command}\"")),
            "{command}"
        );
        assert!(
            command == "help" || manual.contains(&format!(".SS furrow {command}")),
            "{command}"
        );
    }
}

#[test]
fn every_command_line_in_the_manual_has_options_that_exist() {
    let mut count = 0;
    for page in pages().iter().map(read) {
        let lines = [blocks(&page, "sh"), blocks(&page, "console")]
            .concat()
            .into_iter()
            .flat_map(str::lines);
        for arguments in lines.filter_map(arguments) {
            Ran::from(furrow().args(arguments).arg("--help")).exits(0);
            count += 1;
        }
    }
    assert!(count > 10);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let mut broken = Vec::new();
    for page in pages() {
        // Code is left out: `beds[2](...)` is no link.
        let prose: String = read(&page).split('`').step_by(2).collect();
        let links = prose
            .split("](")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has_heading = || {
                read(&target)
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            if !(target.exists() && (heading.is_empty() || has_heading())) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
