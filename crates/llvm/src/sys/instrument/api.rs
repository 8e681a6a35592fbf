//! The functions of LLVM's C API that the instrumenter calls, and the codes that they use.

use std::ffi::{c_int, c_uint};

use crate::sys::api::{Ref, Text, api};

api! {
    struct Api;
    data_layout = LLVMGetModuleDataLayout(Ref) -> Ref;
    strip_debug_info = LLVMStripModuleDebugInfo(Ref) -> c_int;

    type_of = LLVMTypeOf(Ref) -> Ref;
    size_of = LLVMABISizeOfType(Ref, Ref) -> u64;
    stored_size = LLVMStoreSizeOfType(Ref, Ref) -> u64;
    void_type = LLVMVoidTypeInContext(Ref) -> Ref;
    integer_type = LLVMIntTypeInContext(Ref, c_uint) -> Ref;
    pointer_type = LLVMPointerTypeInContext(Ref, c_uint) -> Ref;
    function_type = LLVMFunctionType(Ref, *const Ref, c_uint, c_int) -> Ref;

    name = LLVMGetValueName2(Ref, *mut usize) -> Text;
    as_instruction = LLVMIsAInstruction(Ref) -> Ref;
    as_constant = LLVMIsAConstant(Ref) -> Ref;
    as_function = LLVMIsAFunction(Ref) -> Ref;
    as_parameter = LLVMIsAArgument(Ref) -> Ref;
    as_assembly = LLVMIsAInlineAsm(Ref) -> Ref;
    as_alias = LLVMIsAGlobalAlias(Ref) -> Ref;
    as_expression = LLVMIsAConstantExpr(Ref) -> Ref;
    as_integer = LLVMIsAConstantInt(Ref) -> Ref;
    expression_opcode = LLVMGetConstOpcode(Ref) -> c_uint;
    integer_value = LLVMConstIntGetZExtValue(Ref) -> u64;
    line = LLVMGetDebugLocLine(Ref) -> c_uint;
    column = LLVMGetDebugLocColumn(Ref) -> c_uint;
    directory = LLVMGetDebugLocDirectory(Ref, *mut c_uint) -> Text;
    file_name = LLVMGetDebugLocFilename(Ref, *mut c_uint) -> Text;
    first_use = LLVMGetFirstUse(Ref) -> Ref;
    next_use = LLVMGetNextUse(Ref) -> Ref;
    user = LLVMGetUser(Ref) -> Ref;
    replace_uses = LLVMReplaceAllUsesWith(Ref, Ref);

    first_global = LLVMGetFirstGlobal(Ref) -> Ref;
    next_global = LLVMGetNextGlobal(Ref) -> Ref;
    first_alias = LLVMGetFirstGlobalAlias(Ref) -> Ref;
    next_alias = LLVMGetNextGlobalAlias(Ref) -> Ref;
    first_ifunc = LLVMGetFirstGlobalIFunc(Ref) -> Ref;
    next_ifunc = LLVMGetNextGlobalIFunc(Ref) -> Ref;
    resolver = LLVMGetGlobalIFuncResolver(Ref) -> Ref;
    value_type = LLVMGlobalGetValueType(Ref) -> Ref;
    is_declaration = LLVMIsDeclaration(Ref) -> c_int;
    is_constant = LLVMIsGlobalConstant(Ref) -> c_int;
    is_thread_local = LLVMIsThreadLocal(Ref) -> c_int;
    linkage = LLVMGetLinkage(Ref) -> c_uint;
    section = LLVMGetSection(Ref) -> Text;
    alignment = LLVMGetAlignment(Ref) -> c_uint;
    preferred_alignment = LLVMPreferredAlignmentOfGlobal(Ref, Ref) -> c_uint;
    set_alignment = LLVMSetAlignment(Ref, c_uint);
    set_visibility = LLVMSetVisibility(Ref, c_uint);
    set_unnamed_address = LLVMSetUnnamedAddress(Ref, c_uint);
    named_function = LLVMGetNamedFunction(Ref, Text) -> Ref;
    add_function = LLVMAddFunction(Ref, Text, Ref) -> Ref;
    add_global = LLVMAddGlobal(Ref, Ref, Text) -> Ref;
    set_initialiser = LLVMSetInitializer(Ref, Ref);
    null = LLVMConstNull(Ref) -> Ref;
    constant_integer = LLVMConstInt(Ref, u64, c_int) -> Ref;
    constant_array = LLVMConstArray(Ref, *const Ref, c_uint) -> Ref;
    constant_bytes = LLVMConstStringInContext(Ref, Text, c_uint, c_int) -> Ref;

    attribute_kind = LLVMGetEnumAttributeKindForName(Text, usize) -> c_uint;
    function_attribute = LLVMGetEnumAttributeAtIndex(Ref, c_uint, c_uint) -> Ref;
    call_attribute = LLVMGetCallSiteEnumAttribute(Ref, c_uint, c_uint) -> Ref;
    attribute_type = LLVMGetTypeAttributeValue(Ref) -> Ref;

    opcode = LLVMGetInstructionOpcode(Ref) -> c_uint;
    operand_count = LLVMGetNumOperands(Ref) -> c_int;
    operand = LLVMGetOperand(Ref, c_uint) -> Ref;
    allocated_type = LLVMGetAllocatedType(Ref) -> Ref;
    callee = LLVMGetCalledValue(Ref) -> Ref;
    is_tail_call = LLVMIsTailCall(Ref) -> c_int;
    is_volatile = LLVMGetVolatile(Ref) -> c_int;
    first_block = LLVMGetFirstBasicBlock(Ref) -> Ref;
    next_block = LLVMGetNextBasicBlock(Ref) -> Ref;
    terminator = LLVMGetBasicBlockTerminator(Ref) -> Ref;
    successor_count = LLVMGetNumSuccessors(Ref) -> c_uint;
    successor = LLVMGetSuccessor(Ref, c_uint) -> Ref;
    block_of = LLVMGetInstructionParent(Ref) -> Ref;
    first_instruction = LLVMGetFirstInstruction(Ref) -> Ref;
    next_instruction = LLVMGetNextInstruction(Ref) -> Ref;
    previous_instruction = LLVMGetPreviousInstruction(Ref) -> Ref;
    normal_destination = LLVMGetNormalDest(Ref) -> Ref;
    set_normal_destination = LLVMSetNormalDest(Ref, Ref);
    incoming_block = LLVMGetIncomingBlock(Ref, c_uint) -> Ref;
    add_incoming = LLVMAddIncoming(Ref, *const Ref, *const Ref, c_uint);
    insert_block = LLVMInsertBasicBlockInContext(Ref, Ref, Text) -> Ref;
    erase = LLVMInstructionEraseFromParent(Ref);

    create_builder = LLVMCreateBuilderInContext(Ref) -> Ref;
    dispose_builder = LLVMDisposeBuilder(Ref);
    position_before = LLVMPositionBuilderBefore(Ref, Ref);
    position_at_end = LLVMPositionBuilderAtEnd(Ref, Ref);
    build_call = LLVMBuildCall2(Ref, Ref, Ref, *const Ref, c_uint, Text) -> Ref;
    build_array_alloca = LLVMBuildArrayAlloca(Ref, Ref, Ref, Text) -> Ref;
    build_branch = LLVMBuildBr(Ref, Ref) -> Ref;
    build_phi = LLVMBuildPhi(Ref, Ref, Text) -> Ref;
    build_integer_cast = LLVMBuildIntCast2(Ref, Ref, Ref, c_int, Text) -> Ref;
}

pub(super) const DEFAULT_VISIBILITY: c_uint = 0;
pub(super) const HIDDEN_VISIBILITY: c_uint = 1;
pub(super) const SIGNIFICANT_ADDRESS: c_uint = 0;

pub(super) mod linkage {
    pub const AVAILABLE_EXTERNALLY: u32 = 1;
    pub const LINK_ONCE_ODR: u32 = 3;
    pub const WEAK_ODR: u32 = 6;
    pub const INTERNAL: u32 = 8;
    pub const PRIVATE: u32 = 9;
}
