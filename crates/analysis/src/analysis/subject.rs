//! A program as it was loaded, and as the solver gets it: with any cloned functions.

use std::sync::Arc;

use alias_oracle_context::Origins;
use alias_oracle_model::Program;

use crate::Options;

/// It is cheap to clone, so that several analyses can share one set of copies.
#[derive(Clone)]
pub(crate) struct Subject<'p> {
    pub original: &'p Program,
    copied: Option<Arc<Program>>,
    origins: Arc<Origins>,
}

impl<'p> Subject<'p> {
    pub fn new(original: &'p Program, options: &Options) -> Self {
        let (copied, origins) = options.copies_of(original).unzip();
        Self { original, copied: copied.map(Arc::new), origins: origins.unwrap_or_default().into() }
    }

    pub fn program(&self) -> &Program {
        self.copied.as_deref().unwrap_or(self.original)
    }

    pub fn origins(&self) -> &Origins {
        &self.origins
    }
}
