//! The functions of LLVM's C API that we call, found at run time.

use std::ffi::{c_char, c_int, c_uint, c_void};

/// Any of LLVM's opaque references.
pub(super) type Ref = *mut c_void;
pub(super) type Text = *const c_char;

/// Declares a table of LLVM's functions. Each part of this module has its own.
macro_rules! api {
    (struct $table:ident; $($field:ident = $symbol:ident($($parameter:ty),*) $(-> $result:ty)?;)*) => {
        pub(in crate::sys) struct $table {
            $(pub $field: unsafe extern "C" fn($($parameter),*) $(-> $result)?,)*
            #[allow(dead_code, reason = "only the first table finds others in it")]
            pub library: &'static libloading::Library,
        }

        impl $table {
            /// # Safety
            /// The library must be a libLLVM, whose C API has these signatures.
            pub unsafe fn resolve(library: &'static libloading::Library) -> Result<Self, String> {
                Ok(Self {
                    $($field: *unsafe { library.get(stringify!($symbol)) }
                        .map_err(|_| concat!("it lacks ", stringify!($symbol)))?,)*
                    library,
                })
            }
        }
    };
}
pub(super) use api;

api! {
    struct Api;
    // It first appeared in LLVM 16, so an older library fails here.
    version = LLVMGetVersion(*mut c_uint, *mut c_uint, *mut c_uint);
    create_context = LLVMContextCreate() -> Ref;
    dispose_context = LLVMContextDispose(Ref);
    on_diagnostic = LLVMContextSetDiagnosticHandler(Ref, extern "C" fn(Ref, Ref), Ref);
    diagnostic_text = LLVMGetDiagInfoDescription(Ref) -> *mut c_char;
    dispose_message = LLVMDisposeMessage(*mut c_char);
    copy_buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(Text, usize, Text) -> Ref;
    parse = LLVMParseIRInContext(Ref, Ref, *mut Ref, *mut *mut c_char) -> c_int;
    verify = LLVMVerifyModule(Ref, c_int, *mut *mut c_char) -> c_int;
    link = LLVMLinkModules2(Ref, Ref) -> c_int;
    data_layout = LLVMGetModuleDataLayout(Ref) -> Ref;
    pointer_size = LLVMPointerSize(Ref) -> c_uint;
    target = LLVMGetTarget(Ref) -> Text;

    type_of = LLVMTypeOf(Ref) -> Ref;
    type_kind = LLVMGetTypeKind(Ref) -> c_uint;
    is_sized = LLVMTypeIsSized(Ref) -> c_int;
    size_of = LLVMABISizeOfType(Ref, Ref) -> u64;
    alignment_of = LLVMABIAlignmentOfType(Ref, Ref) -> c_uint;
    struct_name = LLVMGetStructName(Ref) -> Text;
    field_count = LLVMCountStructElementTypes(Ref) -> c_uint;
    field_type = LLVMStructGetTypeAtIndex(Ref, c_uint) -> Ref;
    field_offset = LLVMOffsetOfElement(Ref, Ref, c_uint) -> u64;
    element_type = LLVMGetElementType(Ref) -> Ref;
    result_type = LLVMGetReturnType(Ref) -> Ref;
    is_variadic = LLVMIsFunctionVarArg(Ref) -> c_int;
    parameter_type_count = LLVMCountParamTypes(Ref) -> c_uint;
    parameter_types = LLVMGetParamTypes(Ref, *mut Ref);

    first_global = LLVMGetFirstGlobal(Ref) -> Ref;
    next_global = LLVMGetNextGlobal(Ref) -> Ref;
    first_function = LLVMGetFirstFunction(Ref) -> Ref;
    next_function = LLVMGetNextFunction(Ref) -> Ref;
    first_alias = LLVMGetFirstGlobalAlias(Ref) -> Ref;
    next_alias = LLVMGetNextGlobalAlias(Ref) -> Ref;
    first_ifunc = LLVMGetFirstGlobalIFunc(Ref) -> Ref;
    next_ifunc = LLVMGetNextGlobalIFunc(Ref) -> Ref;
    named_metadata_count = LLVMGetNamedMetadataNumOperands(Ref, Text) -> c_uint;
    first_parameter = LLVMGetFirstParam(Ref) -> Ref;
    next_parameter = LLVMGetNextParam(Ref) -> Ref;
    first_block = LLVMGetFirstBasicBlock(Ref) -> Ref;
    next_block = LLVMGetNextBasicBlock(Ref) -> Ref;
    first_instruction = LLVMGetFirstInstruction(Ref) -> Ref;
    next_instruction = LLVMGetNextInstruction(Ref) -> Ref;
    terminator = LLVMGetBasicBlockTerminator(Ref) -> Ref;
    successor_count = LLVMGetNumSuccessors(Ref) -> c_uint;
    successor = LLVMGetSuccessor(Ref, c_uint) -> Ref;

    name = LLVMGetValueName2(Ref, *mut usize) -> Text;
    value_kind = LLVMGetValueKind(Ref) -> c_uint;
    value_type = LLVMGlobalGetValueType(Ref) -> Ref;
    linkage = LLVMGetLinkage(Ref) -> c_uint;
    visibility = LLVMGetVisibility(Ref) -> c_uint;
    unnamed_address = LLVMGetUnnamedAddress(Ref) -> c_uint;
    section = LLVMGetSection(Ref) -> Text;
    is_thread_local = LLVMIsThreadLocal(Ref) -> c_int;
    is_string = LLVMIsConstantString(Ref) -> c_int;
    as_string = LLVMGetAsString(Ref, *mut usize) -> Text;
    print = LLVMPrintValueToString(Ref) -> *mut c_char;
    is_constant = LLVMIsGlobalConstant(Ref) -> c_int;
    initialiser = LLVMGetInitializer(Ref) -> Ref;
    operand_count = LLVMGetNumOperands(Ref) -> c_int;
    operand = LLVMGetOperand(Ref, c_uint) -> Ref;
    opcode = LLVMGetInstructionOpcode(Ref) -> c_uint;
    constant_opcode = LLVMGetConstOpcode(Ref) -> c_uint;
    integer_width = LLVMGetIntTypeWidth(Ref) -> c_uint;
    integer = LLVMConstIntGetSExtValue(Ref) -> i64;
    allocated_type = LLVMGetAllocatedType(Ref) -> Ref;
    gep_source = LLVMGetGEPSourceElementType(Ref) -> Ref;
    index_count = LLVMGetNumIndices(Ref) -> c_uint;
    indices = LLVMGetIndices(Ref) -> *const c_uint;
    predicate = LLVMGetICmpPredicate(Ref) -> c_uint;
    is_conditional = LLVMIsConditional(Ref) -> c_int;
    condition = LLVMGetCondition(Ref) -> Ref;
    alignment = LLVMGetAlignment(Ref) -> c_uint;
    is_volatile = LLVMGetVolatile(Ref) -> c_int;
    ordering = LLVMGetOrdering(Ref) -> c_uint;
    atomic_operation = LLVMGetAtomicRMWBinOp(Ref) -> c_uint;
    incoming_block = LLVMGetIncomingBlock(Ref, c_uint) -> Ref;
    callee = LLVMGetCalledValue(Ref) -> Ref;
    called_type = LLVMGetCalledFunctionType(Ref) -> Ref;
    argument_count = LLVMGetNumArgOperands(Ref) -> c_uint;
    attribute_kind = LLVMGetEnumAttributeKindForName(Text, usize) -> c_uint;
    function_attribute = LLVMGetEnumAttributeAtIndex(Ref, c_uint, c_uint) -> Ref;
    call_attribute = LLVMGetCallSiteEnumAttribute(Ref, c_uint, c_uint) -> Ref;
    attribute_number = LLVMGetEnumAttributeValue(Ref) -> u64;
    attribute_type = LLVMGetTypeAttributeValue(Ref) -> Ref;

    as_metadata = LLVMValueAsMetadata(Ref) -> Ref;
    metadata_class = LLVMGetMetadataKind(Ref) -> c_uint;
    metadata_kind = LLVMGetMDKindIDInContext(Ref, Text, c_uint) -> c_uint;
    metadata = LLVMGetMetadata(Ref, c_uint) -> Ref;
    all_metadata = LLVMGlobalCopyAllMetadata(Ref, *mut usize) -> Ref;
    entry_kind = LLVMValueMetadataEntriesGetKind(Ref, c_uint) -> c_uint;
    entry_metadata = LLVMValueMetadataEntriesGetMetadata(Ref, c_uint) -> Ref;
    dispose_entries = LLVMDisposeValueMetadataEntries(Ref);
    as_value = LLVMMetadataAsValue(Ref, Ref) -> Ref;
    metadata_string = LLVMGetMDString(Ref, *mut c_uint) -> Text;
    debug_location = LLVMInstructionGetDebugLoc(Ref) -> Ref;
    inlined_at = LLVMDILocationGetInlinedAt(Ref) -> Ref;
    line = LLVMDILocationGetLine(Ref) -> c_uint;
    column = LLVMDILocationGetColumn(Ref) -> c_uint;
    scope = LLVMDILocationGetScope(Ref) -> Ref;
    subprogram = LLVMGetSubprogram(Ref) -> Ref;
    type_flags = LLVMDITypeGetFlags(Ref) -> c_uint;
    subprogram_line = LLVMDISubprogramGetLine(Ref) -> c_uint;
    scope_file = LLVMDIScopeGetFile(Ref) -> Ref;
    file_name = LLVMDIFileGetFilename(Ref, *mut c_uint) -> Text;
    file_directory = LLVMDIFileGetDirectory(Ref, *mut c_uint) -> Text;
}
