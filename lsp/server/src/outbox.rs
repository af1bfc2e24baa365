//! Messages to the editor, sent in order from any thread.

use std::pin::Pin;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tower_lsp::Client;
use tower_lsp::lsp_types::MessageType;

/// The next is sent when its future ends.
pub(crate) type Outgoing =
    Box<dyn FnOnce(Client) -> Pin<Box<dyn Future<Output = ()> + Send>> + Send>;

#[derive(Clone)]
pub(crate) struct Outbox(pub UnboundedSender<Outgoing>);

/// Sends what is queued, one message after another, until every outbox is gone.
pub(crate) async fn deliver(client: Client, mut queued: UnboundedReceiver<Outgoing>) {
    while let Some(message) = queued.recv().await {
        message(client.clone()).await;
    }
}

impl Outbox {
    pub(crate) fn notify<F: Future<Output = ()> + Send + 'static>(
        &self,
        message: impl FnOnce(Client) -> F + Send + 'static,
    ) {
        // The receiver is gone only while the server exits.
        _ = self.0.send(Box::new(|client| Box::pin(message(client))));
    }

    /// For what awaits an answer. It runs as a task of its own, which nothing cancels or waits for.
    pub(crate) fn request<F: Future<Output = ()> + Send + 'static>(
        &self,
        exchange: impl FnOnce(Client) -> F + Send + 'static,
    ) {
        self.notify(async move |client| drop(tokio::spawn(exchange(client))));
    }

    /// Shows the user a message.
    pub(crate) fn tell(&self, kind: MessageType, message: String) {
        self.notify(async move |client| client.show_message(kind, message).await);
    }
}
