//! Messages from the editor. The protocol library would stop at the first malformed one, so it is
//! given only those that it can read.

use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::runtime::Handle;
use tower_lsp::jsonrpc::{Request, Response};
use tower_lsp::lsp_types::MessageType;

use crate::frames;
use crate::outbox::Outbox;

/// Clients say "no parameters" with nothing, `null`, `{}` or `[]`. The library takes one of these
/// for each method.
pub(crate) fn with_expected_params(request: Request) -> Request {
    let params = match request.method() {
        "shutdown" | "exit" => None,
        "initialized" | "tessera/statistics" => Some(serde_json::json!({})),
        _ => return request,
    };
    let (method, id, _) = request.into_parts();
    let mut mended = Request::build(method);
    if let Some(id) = id {
        mended = mended.id(id);
    }
    if let Some(params) = params {
        mended = mended.params(params);
    }
    mended.finish()
}

/// Why a message is neither a request nor a response, if it is neither.
fn malformation(body: &[u8]) -> Option<serde_json::Error> {
    let error = serde_json::from_slice::<Request>(body).err()?;
    let is_response =
        serde_json::from_slice::<Response>(body).is_ok() && str::from_utf8(body).is_ok();
    (!is_response).then_some(error)
}

/// The well-formed messages of standard input. The stream ends with it.
pub(crate) fn sound_messages(runtime: Handle, outbox: Outbox) -> std::io::Result<DuplexStream> {
    let (mut writer, reader) = tokio::io::duplex(1 << 20);
    std::thread::Builder::new().spawn(move || -> std::io::Result<()> {
        let mut input = std::io::stdin().lock();
        while let Some(body) = frames::read(&mut input)? {
            if let Some(error) = malformation(&body) {
                let message = format!(
                    "Tessera skipped a malformed message from the editor ({error}). \
                     If its view of a file seems out of date, reopen the file."
                );
                outbox.tell(MessageType::WARNING, message);
            } else {
                runtime.block_on(writer.write_all(&frames::framed(&body)))?;
            }
        }
        Ok(())
    })?;
    Ok(reader)
}
