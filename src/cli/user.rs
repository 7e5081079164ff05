//! `furrow user`: keeps users in a drop-in of their own.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::{Context as _, anyhow};
use serde::{Deserialize, Serialize};

use super::control::table;
use super::{Context, Failure, Outcome, password};
use crate::access::Role;
use crate::daemon::Site;
use crate::deploy::{Users, Versions};
use crate::durable;
use crate::image::Pattern;
use crate::settings::{Settings, users};

const HEADING: &str = "# Written by `furrow user`, which keeps no comments.\n\n";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a user, with a password from standard input
    Add {
        name: String,
        /// `operate` writes what is writable; `admin` also forces, stops and starts
        #[arg(long, default_value = "read")]
        role: Role,
        /// Narrow what the user may write to these variables
        #[arg(long, value_name = "PATTERN", num_args = 1..)]
        writable: Option<Vec<String>>,
    },
    /// Give a user a new password from standard input
    Passwd { name: String },
    /// Remove a user
    Remove { name: String },
    /// List every user, with no secret
    List {
        #[arg(long)]
        json: bool,
    },
}

pub fn run(command: Command, context: &Context) -> Outcome {
    let settings = context.settings()?;
    let done = match command {
        Command::List { json } => return Ok(list(&settings, json)?),
        Command::Add {
            name,
            role,
            writable,
        } => add(&settings, name, role, writable)?,
        Command::Passwd { name } => set_password(&settings, &name)?,
        Command::Remove { name } => remove(&settings, &name)?,
    };
    let advice = "A running daemon takes that at the next `furrow reload`.";
    Ok(writeln!(io::stdout(), "{done} {advice}")?)
}

fn add(
    settings: &Settings,
    name: String,
    role: Role,
    writable: Option<Vec<String>>,
) -> Result<String, Failure> {
    if let Some(place) = place_of(settings, &name) {
        return Err(anyhow!("there is a user {name:?} already, at {place}").into());
    }
    let mut entry = toml::Table::from_iter([
        ("name".into(), name.as_str().into()),
        ("role".into(), role.name().into()),
        ("password_hash".into(), password::read_and_hash()?.into()),
    ]);
    entry.extend(
        writable
            .clone()
            .map(|patterns| ("writable".into(), patterns.into())),
    );
    let mut file = UsersFile::open(settings)?;
    file.content.users.push(entry);
    let edited = file.preview()?;
    if let Some(patterns) = writable {
        // A pattern that matches nothing would keep a site from starting from its own files.
        let symbols = &Site::build(edited)?.catalog.symbols;
        let mut selected = patterns.iter().map(|it| symbols.select(&Pattern::new(it)));
        // Those may have a variable that is yet to be deployed.
        if let Some(error) = selected.find_map(Result::err)
            && !file.preview_own().is_ok_and(|it| Site::build(it).is_ok())
        {
            return Err(anyhow::Error::from(error).into());
        }
    }
    file.save()?;
    Ok(format!("Added {name:?}, with the role {}.", role.name()))
}

fn set_password(settings: &Settings, name: &str) -> Result<String, Failure> {
    let place = place_of(settings, name).ok_or_else(|| no_such_user(name))?;
    let elsewhere = || {
        anyhow!(
            "change the password of {name:?} at {place}, where it is set{}",
            how(settings)
        )
    };
    if !settings.users.iter().any(|user| *user.name == name) {
        return Err(elsewhere().into());
    }
    let hash = password::read_and_hash()?;
    let mut file = UsersFile::open(settings)?;
    let own = || toml::Table::from_iter([("name".into(), name.into())]);
    let mut entry = file.take(name).unwrap_or_else(own);
    entry.remove("password_hash_file");
    entry.insert("password_hash".into(), hash.as_str().into());
    file.content.users.push(entry);
    let edited = file.preview()?;
    let mut hashes = edited.users.iter().flat_map(|user| &user.password_hash);
    let hash = hash.parse().map_err(anyhow::Error::from)?;
    // A later layer may have the last word.
    if !hashes.any(|in_effect| in_effect.0 == hash) {
        return Err(elsewhere().into());
    }
    file.save()?;
    Ok(format!(
        "{name:?} has a new password, which ends their logins."
    ))
}

fn remove(settings: &Settings, name: &str) -> Result<String, Failure> {
    let mut file = UsersFile::open(settings)?;
    if file.take(name).is_none() && place_of(settings, name).is_none() {
        return Err(no_such_user(name).into());
    }
    if let Some(place) = place_of(&file.preview()?, name) {
        return Err(anyhow!(
            "{name:?} is set up at {place}: remove the user there{}",
            how(settings)
        )
        .into());
    }
    file.save()?;
    Ok(format!("Removed {name:?}, which ends their logins."))
}

fn how(settings: &Settings) -> &'static str {
    match settings.is_deployed() {
        true => ". That is a copy: edit the file that it was deployed from, and deploy again",
        false => "",
    }
}

fn place_of(settings: &Settings, name: &str) -> Option<String> {
    let (user, _) = settings.all_users().find(|(user, _)| *user.name == name)?;
    Some(settings.origin_of(&user.name).to_string())
}

fn no_such_user(name: &str) -> anyhow::Error {
    anyhow!("there is no user {name:?}; `furrow user list` names them")
}

fn list(settings: &Settings, as_json: bool) -> io::Result<()> {
    let (mut objects, mut rows) = (Vec::new(), Vec::new());
    for (user, only_via) in settings.all_users() {
        let origin = settings.origin_of(&user.name).to_string();
        objects.push(serde_json::json!({
            "name": user.name, "role": user.role, "writable": user.writable,
            "only_via": only_via, "origin": origin,
        }));
        let patterns = user.writable.map(|patterns| {
            let patterns: Vec<_> = patterns.iter().map(|it| it.as_str()).collect();
            format!("writes only [{}]", patterns.join(", "))
        });
        let limit = patterns.or(only_via.map(|via| format!("{via} only")));
        let role = user.role.name().into();
        rows.push(vec![
            user.name.value,
            role,
            limit.unwrap_or_default(),
            origin,
        ]);
    }
    let mut out = io::stdout();
    if as_json {
        writeln!(out, "{}", serde_json::json!({ "users": objects }))
    } else if rows.is_empty() {
        writeln!(out, "There are no users. `furrow user add NAME` adds one.")
    } else {
        write!(out, "{}", table(&rows, ""))
    }
}

struct UsersFile<'a> {
    settings: &'a Settings,
    path: PathBuf,
    content: Content,
    /// On a deployed site they may be newer than the file.
    in_force: Users,
    /// With the number of the current version.
    deployed: Option<(Versions, u32)>,
    /// Keeps two commands from losing each other's change.
    _lock: File,
}

#[derive(Default, Deserialize, Serialize)]
struct Content {
    /// Whatever else somebody has put there.
    #[serde(flatten)]
    rest: toml::Table,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    users: Vec<toml::Table>,
}

impl<'a> UsersFile<'a> {
    fn open(settings: &'a Settings) -> Result<Self, Failure> {
        let lock = File::open(&settings.path)?;
        lock.lock()?;
        let path = users::file_of(&settings.path);
        let found =
            Versions::find(&settings.path, Some(settings)).filter(|_| settings.is_deployed());
        let (deployed, recorded) = found
            .map(|(versions, ledger)| ((versions, ledger.current), ledger.users))
            .unzip();
        let in_force: Users = recorded.unwrap_or_default();
        let file = in_force
            .clone()
            .with_edits(&settings.path)?
            .as_file(&settings.path)?;
        // The parser's own message would quote a line, which may hold a hash.
        let content: Content = toml::from_str(&file.text)
            .map_err(|error| anyhow!("cannot edit {}: {}", path.display(), error.message()))?;
        Ok(Self {
            settings,
            path,
            content,
            in_force,
            deployed,
            _lock: lock,
        })
    }

    fn take(&mut self, name: &str) -> Option<toml::Table> {
        let users = &mut self.content.users;
        let is_named = |user: &toml::Table| user.get("name") == Some(&name.into());
        Some(users.remove(users.iter().position(is_named)?))
    }

    fn text(&self) -> anyhow::Result<String> {
        let mut text = format!("{HEADING}{}", toml::to_string(&self.content)?);
        // After a deploy that brought other users, it may come out just as the stale file is.
        if !self.in_force.would_heed(text.as_bytes()) {
            text.push('\n');
        }
        Ok(text)
    }

    /// The settings as they would be.
    fn preview(&self) -> Result<Settings, Failure> {
        let Some((versions, number)) = &self.deployed else {
            return self.preview_own();
        };
        let users = self.in_force.with_text(&self.text()?);
        Ok(versions.open(*number, Some(&users))?.0)
    }

    /// Those of the site's own files.
    fn preview_own(&self) -> Result<Settings, Failure> {
        let (users, path) = (self.in_force.with_text(&self.text()?), &self.settings.path);
        Ok(Settings::load_with_users(path, users.as_file(path)?)?)
    }

    fn save(self) -> anyhow::Result<()> {
        let (text, settings) = (self.text()?, self.settings);
        let write = || {
            match fs::create_dir(settings.drop_in_folder()) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
                _ => {}
            }
            // Root writes it, and the daemon must be able to read it.
            let model =
                fs::metadata(settings.state_dir()).or_else(|_| fs::metadata(&settings.path));
            let group = rustix::process::geteuid().is_root().then_some(model?.gid());
            durable::replace_for_group(&self.path, text.as_bytes(), group)
        };
        write().with_context(|| format!("cannot write {}", self.path.display()))
    }
}
