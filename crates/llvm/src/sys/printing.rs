//! Writes a module as text.

use std::ffi::{CString, c_char, c_int};
use std::path::Path;
use std::ptr::null_mut;

use super::api::{Ref, Text, api};
use super::{Loaded, take_message};
use crate::Error;

api! {
    struct PrintApi;
    print = LLVMPrintModuleToFile(Ref, Text, *mut *mut c_char) -> c_int;
}

impl Loaded {
    pub fn print(&self, file: &Path) -> Result<(), Error> {
        let more = unsafe { PrintApi::resolve(self.api.library) }.map_err(Error::NoLibrary)?;
        let path = CString::new(file.as_os_str().as_encoded_bytes());
        let path = path.map_err(|cause| Error::io(file)(cause.into()))?;
        let mut message = null_mut();
        match unsafe { (more.print)(self.module, path.as_ptr(), &mut message) } {
            0 => Ok(()),
            _ => Err(Error::rejected(file, unsafe { take_message(self.api, message) })),
        }
    }
}
