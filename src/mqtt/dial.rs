//! Reaches the broker, with TLS or without.

use std::io;
use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::ServerName;

use super::link::LinkError;
use crate::blocking::spawn_blocking;
use crate::settings::Settings;
use crate::settings::mqtt::MqttSettings;
use crate::tls;

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// It reads files.
pub fn tls_config(
    settings: &Settings,
    mqtt: &MqttSettings,
) -> Result<Arc<ClientConfig>, tls::Error> {
    let [ca, certificate, key] = [&mqtt.ca, &mqtt.certificate, &mqtt.key]
        .map(|file| file.as_ref().map(|file| settings.resolve(file)));
    let identity = (certificate.zip(key)).map(|(own, key)| tls::Identity::read(&own, &key));
    tls::client_config(ca.as_deref(), identity.transpose()?)
}

pub async fn dial(
    settings: Arc<Settings>,
    mqtt: MqttSettings,
) -> Result<Box<dyn Stream>, LinkError> {
    let (broker, patience) = (mqtt.broker()?, mqtt.timeout.0);
    let stream = crate::service::dial(&broker.host, broker.port).await?;
    if !broker.has_tls {
        return Ok(Box::new(stream));
    }
    // Each time, so that a renewed certificate needs no reload.
    let config = spawn_blocking(move || tls_config(&settings, &mqtt)).await;
    let connector = TlsConnector::from(config.map_err(io::Error::other)??);
    let name = ServerName::try_from(broker.host).map_err(io::Error::other)?;
    let secured = timeout(patience, connector.connect(name, stream)).await;
    Ok(Box::new(secured.map_err(|_| LinkError::Silent(patience))??))
}
