//! A web server that stands in for whatever takes a webhook.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use serde_json::Value;

use crate::support::wait_for;

/// It stands in the URL, as a token would.
pub const SECRET: &str = "s3cr3t-of-the-url";

#[derive(Clone, Debug)]
pub struct Post {
    pub target: String,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: String,
    /// What it was answered; 0 for nothing.
    pub status: u16,
    pub came: Instant,
}

impl Post {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

type Judge = Box<dyn Fn(&Post) -> u16 + Send>;

struct State {
    posts: Vec<Post>,
    /// `None` once it is to stop.
    judge: Option<Judge>,
}

pub struct Hook {
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl Hook {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State {
            posts: Vec::new(),
            judge: Some(Box::new(|_| 200)),
        }));
        let hook = Self {
            address: listener.local_addr().unwrap(),
            state: Arc::clone(&state),
        };
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for mut stream in listener.incoming().flatten() {
                let post = read(&stream);
                let State { posts, judge } = &mut *state.lock();
                let Some(judge) = judge else { return };
                let Some(mut post) = post else { continue };
                post.status = judge(&post);
                if post.status == 0 {
                    unanswered.push(stream);
                } else {
                    // It quotes the URL, as many do. Its caller may have been killed.
                    let (status, body) = (post.status, format!("so much for {}", post.target));
                    let length = body.len();
                    let wait = if status == 429 {
                        "Retry-After: 2\r\n"
                    } else {
                        ""
                    };
                    drop(write!(
                        stream,
                        "HTTP/1.1 {status} X\r\n{wait}Content-Length: {length}\r\n\r\n{body}"
                    ));
                }
                posts.push(post);
            }
        });
        hook
    }

    /// A whole `[[notify]]`, to which more keys may be added.
    pub fn table(&self, name: &str) -> String {
        let url = format!("http://{}/{SECRET}", self.address);
        format!("[[notify]]\nname = '{name}'\nsite = 'north'\nwebhook = '{url}'\n")
    }

    pub fn answer(&self, judge: impl Fn(&Post) -> u16 + Send + 'static) {
        self.state.lock().judge = Some(Box::new(judge));
    }

    pub fn posts(&self) -> Vec<Post> {
        self.state.lock().posts.clone()
    }

    /// The bodies that it has accepted.
    pub fn taken(&self) -> Vec<Value> {
        let taken = self.posts().into_iter().filter(|post| post.status == 200);
        taken.map(|post| post.json()).collect()
    }

    /// Each of them as `raised Main.tankLow`.
    pub fn story(&self) -> Vec<String> {
        let word = |body: &Value, key: &str| body[key].as_str().unwrap().to_owned();
        let line = |body: &Value| format!("{} {}", word(body, "event"), word(body, "path"));
        self.taken().iter().map(line).collect()
    }

    /// Gives the first body that has such a line in the story.
    #[track_caller]
    pub fn wait_for(&self, line: &str) -> Value {
        let place = |story: &Vec<String>| story.iter().position(|it| it == line);
        let story = wait_for(line, || self.story(), |story| place(story).is_some());
        self.taken().swap_remove(place(&story).unwrap())
    }
}

impl Drop for Hook {
    fn drop(&mut self) {
        self.state.lock().judge = None;
        drop(TcpStream::connect(self.address));
    }
}

fn read(stream: &TcpStream) -> Option<Post> {
    let mut reader = BufReader::new(stream);
    let mut lines = (&mut reader).lines().map_while(Result::ok);
    let target = lines
        .next()?
        .strip_prefix("POST ")?
        .split(' ')
        .next()?
        .into();
    let header = |line: String| {
        let (name, value) = line.split_once(": ")?;
        Some((name.to_lowercase(), value.to_owned()))
    };
    let headers: BTreeMap<_, _> = lines.map_while(header).collect();
    let mut body = vec![0; headers.get("content-length")?.parse().ok()?];
    reader.read_exact(&mut body).ok()?;
    Some(Post {
        target,
        headers,
        body: String::from_utf8(body).ok()?,
        status: 0,
        came: Instant::now(),
    })
}
