(* Runs the proved checker on certificates, and prints what it certifies. *)

open Proved
module List = Stdlib.List

let usage =
  "Usage: verify [--brief] CERTIFICATE...\n\n\
   Checks what `alias-oracle certify` wrote, and prints the certified answers. The file - is\n\
   standard input. With --brief it prints one line for each certificate.\n\n\
   Exit status: 0 all are accepted; 1 one is rejected; 2 one is damaged, or bad usage.\n"

(* Spells out each character that could steer a terminal: controls, and marks of direction. *)
let inert text =
  let code i = if i < String.length text then Char.code text.[i] else 0 in
  let between low x high = low <= x && x <= high in
  let steering_bytes i =
    match (code i, code (i + 1), code (i + 2)) with
    | first, _, _ when first < 0x20 || first = 0x7f -> 1
    | 0xc2, second, _ when between 0x80 second 0x9f -> 2
    | 0xe2, 0x80, third when between 0xaa third 0xae -> 3
    | 0xe2, 0x81, third when between 0xa6 third 0xa9 -> 3
    | _ -> 0
  in
  let shown = Buffer.create 16 and spell_until = ref 0 in
  String.iteri
    (fun i c ->
      spell_until := Stdlib.max !spell_until (i + steering_bytes i);
      if i < !spell_until then Printf.bprintf shown "\\x%02x" (code i) else Buffer.add_char shown c)
    text;
  Buffer.contents shown

let name (read : Reader.t) kind id =
  let key = Printf.sprintf "%c%d" kind (Numbers.of_n id) in
  inert (Option.value ~default:key (Hashtbl.find_opt read.names key))

let place (read : Reader.t) id =
  match Hashtbl.find_opt read.names (Printf.sprintf "n%d" id) with
  | Some place -> Printf.sprintf "%s (node %d)" (inert place) id
  | None -> Printf.sprintf "node %d" id

let location read (owner, offset) =
  let owner =
    match owner with
    | One (OfVariable v) -> name read 'v' v
    | One (OfSite s) -> name read 's' s
    | One (OfFunction f) -> name read 'f' f
    | All c -> name read 'c' c
  in
  match offset with Some Z0 -> owner | Some k -> Printf.sprintf "%s.%d" owner (Numbers.of_z k) | None -> owner ^ ".*"

let title certificate =
  let abstraction = match certificate.abstraction_of with BySite -> "asb" | ByType -> "tba" in
  match certificate.method_of with
  | Id (false, false) -> "id-" ^ abstraction
  | Id (true, false) -> "id-" ^ abstraction ^ " with object store"
  | Id (false, true) -> "id-" ^ abstraction ^ " with used pointers"
  | Id (true, true) -> "id-" ^ abstraction ^ " with object store and used pointers"
  | Cd -> "cd-" ^ abstraction
  | Ex -> "ex-" ^ abstraction

let print_answers (read : Reader.t) =
  let set label show items =
    Printf.printf "  %s {%s}\n" label (String.concat ", " (List.sort_uniq compare (List.rev_map show items)))
  in
  let print (id, node) =
    let heading kind = Printf.printf "%s: %s in %s\n" (place read id) kind (name read 'f' node.within) in
    let answer = listed_at read.certificate (Numbers.n id) in
    match node.does with
    | Call { callee_of = Virtual _; _ } ->
        heading "virtual call";
        set "classes" (name read 'c') answer.receiver_classes;
        set "targets" (name read 'f') answer.targets
    | Call { callee_of = Through _; _ } ->
        heading "call through a pointer";
        set "targets" (name read 'f') answer.targets
    | Probe _ ->
        heading "probe";
        set "pointees" (location read) answer.pointees
    | Call { callee_of = Direct _; _ } | Skip | Assign _ | Test _ -> ()
  in
  List.iter print read.statements

let broken read = function
  | Completion -> "it is reached but does not complete"
  | Successors -> "a successor is not reached, or facts or demands do not pass along the edge"
  | Passing -> "a fact or a demand that it does not kill fails to pass it"
  | WantedAssignment -> "the assignment is wanted, but lacks a fact, a demand or a stored object"
  | FollowedAssignment -> "the assignment is followed, but lacks a fact, a demand or a stored object"
  | OriginDemands -> "a pointer, a base or a vtable pointer that it needs is not demanded"
  | Pointees -> "the answer lacks a pointee"
  | Targets -> "the answer lacks a class or a target, or has a target that does not exist"
  | Entering f -> "a fact or a demand is missing between the call and the entry of " ^ name read 'f' f
  | Leaving f -> "a fact or a demand is missing between the call and the exit of " ^ name read 'f' f
  | GoingAround -> "a register's fact or demand does not go around the call"

let objection (read : Reader.t) =
  match check read.certificate with
  | Accepted -> None
  | IllFormed -> Some "the program is not well-formed"
  | WrongRanks -> Some "the ranks do not fit the call graph"
  | WrongUsedPointers -> Some "a used pointer is not listed"
  | EntryNotReached -> Some "an entry is not reached"
  | NotClosed (id, rule) ->
      let node = List.assoc (Numbers.of_n id) read.statements in
      let where = place read (Numbers.of_n id) ^ " in " ^ name read 'f' node.within in
      Some (Printf.sprintf "the state is not closed at %s: %s" where (broken read rule))

let read_whole path =
  let channel = if path = "-" then stdin else open_in_bin path in
  Fun.protect ~finally:(fun () -> close_in_noerr channel) @@ fun () ->
  let read = Reader.read channel in
  let rec rest () =
    match Reader.words_in (input_line channel) with
    | [] -> rest ()
    | _ -> Reader.damaged "something follows the line \"end\""
    | exception End_of_file -> read
  in
  rest ()

(* The exit status for one certificate. *)
let verify ~brief path =
  let fail status format =
    flush stdout;
    let channel = if brief then stdout else stderr in
    Printf.kfprintf (fun channel -> Printf.fprintf channel "\n%!"; status) channel ("%s: " ^^ format) (inert path)
  in
  match
    let read = read_whole path in
    (read, objection read)
  with
  | read, None ->
      if not brief then print_answers read;
      Printf.printf "%s: certified: the answers of %s cover every run of the program's %d nodes\n" (inert path)
        (title read.certificate) (List.length read.statements);
      0
  | _, Some objection -> fail 1 "rejected: %s" objection
  | exception Reader.Damaged message -> fail 2 "damaged certificate: %s" message
  | exception Sys_error message -> fail 2 "cannot read it: %s" (inert message)
  | exception (Stack_overflow | Out_of_memory) -> fail 2 "it is too large for this stack or memory"

let () =
  (* Lists of members die young if given room, and little else dies at all. *)
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20; space_overhead = 200 };
  let is_option argument = String.length argument > 1 && argument.[0] = '-' in
  match List.partition is_option (List.tl (Array.to_list Sys.argv)) with
  | [ ("-h" | "--help") ], _ -> print_string usage
  | (([] | [ "--brief" ]) as options), (_ :: _ as paths) ->
      Stdlib.exit (List.fold_left (fun status path -> Stdlib.max status (verify ~brief:(options <> []) path)) 0 paths)
  | _ ->
      prerr_string usage;
      Stdlib.exit 2
