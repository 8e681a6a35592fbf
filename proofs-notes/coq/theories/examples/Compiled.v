(** * Permissive runs that compiled code needs

    Each program has the shape that a lowering gives the C++ above it, and a permissive run that
    dispatches on [Y] as the native run does. *)

From AliasOracle Require Import PermissiveAgreement Straight.

Inductive command := Step (choice : choices) | Resume (index : nat) (between : list point).

Definition first : choices := Choices 0 0 false.
Definition forward (count : nat) : list command := replicate count (Step first).
Definition branch (successor : Z) : list command := [Step (Choices successor 0 false)].

Fixpoint play (P : program) (script : list command) (m : machine) (history : list machine) : outcome machine :=
  match script with
  | [] => Go m
  | command :: script =>
      m' ← match command with
           | Step choice => may_advance P m choice
           | Resume index between => resume P (m :: history) index between
           end;
      play P script m' (m :: history)
  end.

Lemma play_reaches P script m history m' : run P (m :: history) → play P script m history = Go m' → may_reach P m'.
Proof.
  revert m history. induction script as [|command script IH]; intros m history ?; [intros [= <-]; by exists history|].
  intros (next & Hnext & Hrest)%bind_Go. apply (IH next (m :: history)); [|done].
  destruct command; [by eapply run_step, may_advance_steps|by eapply resume_runs].
Qed.

Definition may_dispatch_on (P : program) (n : node_id) (c : class_id) : Prop :=
  ∃ s, may_happen P n s ∧ seen_class s = Some c.

(** The call and the class with which the script ends. *)
Definition last_dispatch (P : program) (script : list command) : option (node_id * class_id) :=
  main ← head (entries P); F ← functions P !! main;
  match play P script (initial main F) [] with
  | Go m =>
      match position (active m) with
      | Before n => st ← statement_at P n; s ← may_look P m first st; pair n <$> seen_class s
      | After _ => None
      end
  | End _ => None
  end.

Lemma by_script script P n c :
  well_formedb P = true ∧ last_dispatch P script = Some (n, c) → well_formed P ∧ may_dispatch_on P n c.
Proof.
  intros [?%well_formedb_sound (main & ?%head_Some_elem_of & (F & ? & E)%bind_Some)%bind_Some]. split; [done|].
  destruct (play _ _ _ _) as [m|] eqn:Hplay; [|done]. destruct (position (active m)) eqn:?; [|done].
  apply bind_Some in E as (st & ? & (s & ?%may_look_sees & (? & ? & [= -> ->])%fmap_Some)%bind_Some).
  exists s. split; [|done]. exists m. split; [|by exists st]. eapply play_reaches; [by apply run_initial|done].
Qed.

(** [s->p = new Y; s->n = s->n + 1; s->p->vfun();] The sum is arithmetic on a word with no pointer. *)
Definition counter_program : program :=
  let '(s, n, t) := (0, 1, 2)%N in
  program_of 3 [X; Y] [
    set (Var s) (New 0);
    set (Indirect s f) (New 1);
    set (Var n) (Read (Indirect s g));
    set (Var n) (Shift n Anywhere);
    set (Indirect s g) (Read (Var n));
    set (Var t) (Read (Indirect s f));
    vfun t].

Example a_run_passes_a_counter : well_formed counter_program ∧ may_dispatch_on counter_program 7 Y.
Proof. apply (by_script (forward 14)). vm_compute. split; reflexivity. Qed.

(** [s->p = new Y; compare_exchange(&s->p, nullptr, new Z); s->p->vfun();] Two variadic arguments
    that share a cell have the same shape. *)
Definition exchange_program : program :=
  let '(s, t) := (0, 1)%N in
  program_of 2 [X; Y; Z'] [
    set (Var s) (New 0);
    set (Indirect s f) (New 1);
    set (Indirect s f) (New 2);
    set (Var t) (Read (Indirect s f));
    vfun t].

Example a_load_gives_an_earlier_write : well_formed exchange_program ∧ may_dispatch_on exchange_program 5 Y.
Proof. apply (by_script (forward 10)). vm_compute. split; reflexivity. Qed.

(** [s = new X; thread([=] { s->p->vfun(); }); s->p = new Y;] The node 2 heads the cycle, and the
    nodes 3 and 4 are the thread. The run stops it before its load, and resumes it after the store. *)
Definition thread_program : program :=
  let '(s, t) := (0, 1)%N in
  program_of 2 [X; Y] [
    set (Var s) (New 0);
    (Skip, [5%N]);
    (Assign (Var t) (Read (Indirect s f)), [2%N]);
    vfun t;
    (Assign (Indirect s f) (New 1), [2%N])].

Example a_run_switches_threads : well_formed thread_program ∧ may_dispatch_on thread_program 4 Y.
Proof.
  apply (by_script (
    forward 5 ++ branch 1 ++ [Resume 0 [After 3; Before 2]] ++
    forward 2 ++ [Resume 2 [Before 2; After 2]] ++ forward 1 ++ branch 1)).
  vm_compute. split; reflexivity.
Qed.

(** <<
    void leave() { p = new Y; longjmp(env, 1); }
    int main() { p = new Z; if (setjmp(env)) p->vfun(); else leave(); }
    >>
    Both [setjmp] and [longjmp] call the empty function 1. The function 3 is [Y::vfun]. *)
Definition jump_program : program :=
  let call_to f := Call (MakeCall (Direct f) [] None) in {|
    classes := numbered (replicate 3 (flat 1));
    variables := numbered [Declare None None];
    sites := numbered [Z'; Y];
    functions := numbered [Define [] None 0 5; Define [] None 6 7; Define [] None 8 11; Define [] None 12 13]%N;
    nodes := numbered [
      Node Skip [1] 0;
      Node (Assign (Var 0) (New 0)) [2] 0;
      Node (call_to 1) [3; 4] 0;
      Node (call_to 2) [5] 0;
      Node (Call (MakeCall (Virtual 0 [(Y, 3); (Z', 1)] ByClass) [] None)) [5] 0;
      Node Skip [] 0;
      Node Skip [7] 1; Node Skip [] 1;
      Node Skip [9] 2; Node (Assign (Var 0) (New 1)) [10] 2; Node (call_to 1) [] 2; Node Skip [] 2;
      Node Skip [13] 3; Node Skip [] 3]%N;
    entries := [0%N];
  |}.

Example a_run_jumps_out_of_a_frame : well_formed jump_program ∧ may_dispatch_on jump_program 4 Y.
Proof. apply (by_script (forward 19 ++ [Resume 9 []] ++ branch 1)). vm_compute. split; reflexivity. Qed.
