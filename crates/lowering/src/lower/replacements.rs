//! Functions of the program that take the place of a library's.
//!
//! The linker binds a library's reference to the program's definition, if there is one. So
//! `fopen` may call the program's `malloc`, and `steady_clock::now` its `clock_gettime`.

use alias_oracle_model::{Callee, FunctionId, Statement};

use super::term::Term;
use super::{Facts, Output};
use crate::ir::{Exposure, Module, Operand};

/// What libstdc++ 12 imports, apart from the allocation functions. Glibc calls its own functions directly.
const IMPORTED_BY_LIBSTDCXX: &str = "\
    _Unwind_DeleteException _Unwind_GetDataRelBase _Unwind_GetIPInfo \
    _Unwind_GetLanguageSpecificData _Unwind_GetRegionStart _Unwind_GetTextRelBase \
    _Unwind_RaiseException _Unwind_Resume _Unwind_Resume_or_Rethrow _Unwind_SetGR \
    _Unwind_SetIP __assert_fail __ctype_get_mb_cur_max __cxa_atexit __cxa_finalize \
    __cxa_thread_atexit_impl __duplocale __errno_location __freelocale __iswctype_l \
    __libc_single_threaded __newlocale __nl_langinfo_l __popcountdi2 __strcoll_l __strftime_l \
    __strtod_l __strtof_l __strxfrm_l __tls_get_addr __towlower_l __towupper_l __udivmodti4 \
    __udivti3 __uselocale __wcscoll_l __wcsftime_l __wcsxfrm_l __wctype_l abort arc4random \
    bind_textdomain_codeset bindtextdomain btowc chdir clock_gettime close closedir dgettext \
    dirfd fchmod fchmodat fclose fdopen fdopendir fegetround fesetround fflush fileno fopen64 \
    fprintf fputc fputs fread freelocale frexpl fseeko64 fstat64 ftello64 fwrite get_nprocs \
    getc getcwd getentropy getenv gettext gettimeofday getwc iconv iconv_close iconv_open \
    ioctl isspace link lseek64 lstat mbrtowc mbsnrtowcs mbsrtowcs memchr memcmp memcpy memmove \
    memset mkdir nanosleep newlocale nl_langinfo open openat poll pthread_cond_broadcast \
    pthread_cond_destroy pthread_cond_signal pthread_cond_wait pthread_create pthread_detach \
    pthread_getspecific pthread_join pthread_key_create pthread_key_delete pthread_mutex_lock \
    pthread_mutex_unlock pthread_once pthread_rwlock_rdlock pthread_rwlock_unlock \
    pthread_rwlock_wrlock pthread_setspecific putc putwc read readdir readlink realpath remove \
    rename secure_getenv sendfile setlocale setvbuf sprintf stat statvfs strchr strcmp strdup \
    strerror strlen strncmp strncpy strspn strstr strtold strtold_l strtoul symlink syscall \
    truncate ungetc ungetwc unlinkat uselocale utimensat vsnprintf wcrtomb wcscmp wcslen \
    wcsnrtombs wctob wmemchr wmemcmp wmemcpy wmemmove wmemset write writev";

pub(super) struct Replacements {
    pub allocators: Vec<Replacement>,
    /// The other functions that the C++ library would import.
    pub imports: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Replacement {
    pub function: usize,
    /// Only the C++ library calls it.
    pub is_operator: bool,
}

impl Replacements {
    pub fn new(module: &Module) -> Self {
        let is_import = |&index: &usize| {
            is_exported(module, index)
                && IMPORTED_BY_LIBSTDCXX
                    .split(' ')
                    .any(|name| name == module.functions[index].symbol)
        };
        let in_c =
            (0..module.functions.len()).filter(|&f| !module.functions[f].symbol.starts_with("_Z"));
        Self { allocators: allocators(module), imports: in_c.filter(is_import).collect() }
    }

    pub fn functions(&self) -> impl Iterator<Item = usize> {
        self.allocators.iter().map(|one| one.function).chain(self.imports.iter().copied())
    }
}

fn is_exported(module: &Module, function: usize) -> bool {
    let function = &module.functions[function];
    !function.is_declaration() && function.exposure > Exposure::Private
}

/// The functions of [new.delete], and those that glibc's manual lets a program replace.
fn allocators(module: &Module) -> Vec<Replacement> {
    const IN_C: [&str; 6] = ["malloc", "calloc", "realloc", "aligned_alloc", "memalign", "free"];
    let is_operator = |symbol: &str| {
        let rest = ["_Znwm", "_Znam", "_ZdlPv", "_ZdaPv"]
            .iter()
            .find_map(|name| symbol.strip_prefix(name));
        let optional = |rest: Option<&'_ str>, part| {
            rest.map(|rest| rest.strip_prefix(part).unwrap_or(rest).to_owned())
        };
        let rest = optional(rest, if symbol.starts_with("_Zd") { "m" } else { "" });
        let rest = optional(rest.as_deref(), "St11align_val_t");
        optional(rest.as_deref(), "RKSt9nothrow_t").is_some_and(|rest| rest.is_empty())
    };
    let defined =
        module.functions.iter().enumerate().filter(|(_, function)| !function.is_declaration());
    defined
        .map(|(function, defined)| {
            (Replacement { function, is_operator: is_operator(&defined.symbol) }, &*defined.symbol)
        })
        .filter(|(replacement, symbol)| replacement.is_operator || IN_C.contains(symbol))
        .map(|found| found.0)
        .collect()
}

/// Calls the allocation functions that the program replaces, with `released` or with what they
/// return, and gives the latter.
pub(super) fn allocate(facts: &Facts, out: &mut Output, is_cpp: bool, released: Term) -> Term {
    let mut replacements =
        facts.replacements.allocators.iter().filter(|one| is_cpp || !one.is_operator).peekable();
    if replacements.peek().is_none() {
        return Term::Nothing;
    }
    let block = out.code.register();
    let head = out.code.emit(Statement::Skip);
    for replacement in replacements {
        let function = &facts.module.functions[replacement.function];
        let takes_block =
            function.parameters.first().is_some_and(|&ty| facts.module.types[ty].is_pointer());
        let given =
            if takes_block { out.code.either(&[Term::of(block), released]) } else { Term::Nothing };
        let result = facts.module.types[function.result].is_pointer().then_some(block);
        out.code.call(Callee::Direct(FunctionId(replacement.function as u32)), &[given], result);
        out.code.repeat_from(head);
    }
    Term::of(block)
}

/// Calls the program's other functions that the C++ library imports, with anything that it was given.
pub(super) fn call_imports(facts: &Facts, out: &mut Output, given: &[Term]) {
    if facts.replacements.imports.is_empty() {
        return;
    }
    let (head, library) = (out.code.emit(Statement::Skip), out.runtime.library());
    let given = out.code.computed_from(given);
    let held = out.code.load(given);
    let argument = out.code.computed_from(&[given, held, library]);
    for &function in &facts.replacements.imports {
        let arguments = vec![argument; facts.module.functions[function].parameters.len()];
        let fork = out.code.fork();
        out.code.call(Callee::Direct(FunctionId(function as u32)), &arguments, None);
        out.code.ends.extend(fork);
    }
    out.code.repeat_from(head);
}

/// The compiler may turn an intrinsic into a call of the library's function: `a = b` into `memcpy`.
pub(super) fn for_intrinsic<'m>(
    module: &'m Module,
    intrinsic: usize,
    symbol: impl Fn(&str) -> Operand + 'm,
) -> impl Iterator<Item = usize> + 'm {
    let family = module.functions[intrinsic].intrinsic().and_then(|name| name.split('.').next());
    let names = family
        .into_iter()
        .flat_map(|family| ["", "f", "l"].map(|suffix| [family, suffix].concat()));
    names.filter_map(move |name| match symbol(&name) {
        Operand::Function(function) if is_exported(module, function) => Some(function),
        _ => None,
    })
}
