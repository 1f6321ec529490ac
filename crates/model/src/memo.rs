//! What another program has answered about a model, so that it need not be asked again on each level.

use cotree_support::Result;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug)]
pub struct Reply {
    /// What the program has printed.
    pub log: String,
    /// The file that it has written.
    pub output: Vec<u8>,
}

/// Its clones share the replies.
#[derive(Clone, Debug, Default)]
pub struct Memo(Arc<Mutex<HashMap<String, Arc<Reply>>>>);

impl Memo {
    /// `question` must say all that the reply depends on, but for the files that the model names.
    pub fn reply(&self, question: &str, ask: impl FnOnce() -> Result<Reply>) -> Result<Arc<Reply>> {
        let replies = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = replies().get(question) {
            return Ok(known.clone());
        }
        let reply = Arc::new(ask()?);
        replies().insert(question.to_owned(), reply.clone());
        Ok(reply)
    }
}
