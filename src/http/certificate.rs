//! The certificate that browsers are shown: the site's, or one that furrow makes.

use std::sync::Arc;

use tokio_rustls::rustls::ServerConfig;

use crate::settings::Settings;
use crate::settings::http::HttpSettings;
use crate::tls::{self, Identity};

/// Within the state folder.
const FOLDER: &str = "pki/http";

/// `None` for plain HTTP. It blocks.
pub fn load(settings: &Settings) -> Result<Option<Arc<ServerConfig>>, tls::Error> {
    let Some(http) = settings.http.as_ref().filter(|http| http.has_tls()) else {
        return Ok(None);
    };
    let own = || {
        let hosts: Vec<_> = http.hosts.iter().map(|host| host.value.clone()).collect();
        Identity::own(&settings.state_dir().join(FOLDER), &hosts)
    };
    tls::server_config(supplied(settings, http).unwrap_or_else(own)?).map(Some)
}

/// `None` if the settings name no files.
pub fn supplied(settings: &Settings, http: &HttpSettings) -> Option<Result<Identity, tls::Error>> {
    let (certificate, key) = http.certificate.as_ref().zip(http.key.as_ref())?;
    let (certificate, key) = (settings.resolve(certificate), settings.resolve(key));
    Some(Identity::read(&certificate, &key))
}
