//! Calls out over TCP.

use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use url::Url;

/// A name often has an IPv6 address that a mobile link swallows, so each gets only this long.
const TIME_FOR_EACH_ADDRESS: Duration = Duration::from_secs(10);

/// Without the brackets of an IPv6 address.
pub fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']'])
}

/// Looks the name up afresh, and tries each of its addresses. No error names the host.
pub async fn dial(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("its name has no address");
    for address in lookup_host((host, port)).await? {
        match timeout(TIME_FOR_EACH_ADDRESS, TcpStream::connect(address)).await {
            Ok(Ok(stream)) => return stream.set_nodelay(true).map(|()| stream),
            Ok(Err(error)) => failure = error,
            Err(_) => failure = ErrorKind::TimedOut.into(),
        }
    }
    Err(failure)
}
