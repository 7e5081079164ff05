use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // `sqlx::migrate!` does not notice a new file by itself.
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed=src/history/migrations");
    println!("cargo::rerun-if-changed=templates");
    if can_pack_relocations() {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
    list_templates()
}

/// Packing saves 2 MB, and needs glibc 2.36 to load. So it is only for a release build that this
/// machine's own linker makes for this machine, which `packaging/build` never is.
fn can_pack_relocations() -> bool {
    let is_own = env::var_os("HOST") == env::var_os("TARGET")
        && env::var_os("RUSTC_LINKER").is_none()
        && env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|library| library == "gnu")
        && env::var("PROFILE").is_ok_and(|profile| profile == "release");
    is_own && glibc_minor_version().is_some_and(|minor| minor >= 36)
}

fn glibc_minor_version() -> Option<u32> {
    let answer = Command::new("getconf")
        .arg("GNU_LIBC_VERSION")
        .output()
        .ok()?;
    let text = String::from_utf8(answer.stdout).ok()?;
    text.trim().split('.').nth(1)?.parse().ok()
}

/// Writes the table of files that `furrow init --template` takes its sites from.
fn list_templates() -> io::Result<()> {
    let root = Path::new("templates");
    let mut files = Vec::new();
    find_site_files(root, &mut files)?;
    files.sort();
    let row = |file: &PathBuf| {
        let name = file.strip_prefix(root).unwrap_or(file);
        let text = format!(r#"include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", {file:?}))"#);
        format!("({name:?}, {text}),\n")
    };
    let table = format!("&[\n{}]", files.iter().map(row).collect::<String>());
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out).join("templates.rs"), table)
}

/// Leaves out what running a site where it lies has made.
fn find_site_files(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if path.is_dir() && !path.ends_with("state") {
            find_site_files(&path, found)?;
        } else if path
            .extension()
            .is_some_and(|kind| kind == "st" || kind == "toml")
        {
            found.push(path);
        }
    }
    Ok(())
}
