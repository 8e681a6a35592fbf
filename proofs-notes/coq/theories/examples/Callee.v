(** * The theorems are not vacuous

<<
    struct Y { virtual void vfun() {} };
    struct Z : Y { void vfun() override {} };
    void use(Y *x) { x->vfun(); }
    int main() { Y *other = new Z; Y *p = new Y; use(p); }
>>
    A run comes to the virtual call through [use], and dispatches on [Y]. A closed state excludes
    [Z] there, though the program makes one, and so no run dispatches on [Z]. *)

From AliasOracle Require Import Theorems Build Strict.

Definition Y : class_id := 0%N.
Definition Z' : class_id := 1%N.
Definition the_call : node_id := 5%N.

Definition through_callee : program := {|
  classes := numbered [flat 1; flat 1];
  (* this, this, x, other, p *)
  variables := numbered ((λ f, Declare None (Some f)) <$> [0; 1; 2; 3; 3]%N);
  sites := numbered [Z'; Y];
  (* Y::vfun, Z::vfun, use, main *)
  functions := numbered [Define [0] None 0 1; Define [1] None 2 3; Define [2] None 4 6; Define [] None 7 11]%N;
  nodes := numbered [
    Node Skip [1] 0; Node Skip [] 0;
    Node Skip [3] 1; Node Skip [] 1;
    Node Skip [5] 2;
    Node (Call (MakeCall (Virtual 2 [(Y, 0); (Z', 1)] ByClass) [] None)) [6] 2;
    Node Skip [] 2;
    Node Skip [8] 3;
    Node (Assign (Var 3) (New 0)) [9] 3;
    Node (Assign (Var 4) (New 1)) [10] 3;
    Node (Call (MakeCall (Direct 2) [Some 4] None)) [11] 3;
    Node Skip [] 3]%N;
  entries := [3%N];
|}.

Example a_run_dispatches_on_Y : dispatches_on through_callee the_call Y.
Proof. apply first_run_dispatches_sound. vm_compute. reflexivity. Qed.

(** Only registers have facts and demands here. *)
Definition registers (rows : list (node_id * set_id * set_id)) : gmap node_id side :=
  list_to_map ((λ '(n, facts, demands), (n, Side facts 1 demands 1 1)) <$> rows).

(** What [alias-oracle certify] writes for it. The sets 14, 20 and 17 map [this], [x] and [p] to
    the [Y]; the sets 7 and 23 demand [x] and [p]. *)
Definition its_certificate : certificate := {|
  subject := through_callee;
  abstraction_of := BySite;
  method_of := Id false false;
  answers := list_to_map [
    (the_call, ListedAnswer [(One (OfSite 1), Some 0)] [Y] [0%N]); (10%N, ListedAnswer [] [] [2%N])];
  sets := imap (λ i entry, (Pos.of_nat (i + 2), entry)) [
    (1, 1, 1); (2, 1, 1); (3, 1, 1); (1, 1, 4); (1, 5, 1); (1, 6, 1); (1, 4, 1); (1, 8, 1);
    (1, 1, 9); (10, 1, 1); (11, 1, 1); (1, 12, 1); (1, 13, 1); (1, 1, 13); (1, 15, 1); (1, 16, 1);
    (1, 1, 12); (1, 18, 1); (1, 19, 1); (1, 1, 8); (1, 21, 1); (1, 22, 1)]%positive;
  before := registers [
    (0%N, 14, 1); (1%N, 14, 1); (4%N, 20, 7); (5%N, 20, 7); (6%N, 20, 1);
    (7%N, 1, 1); (8%N, 1, 1); (9%N, 1, 1); (10%N, 17, 23); (11%N, 17, 1)]%positive;
  after := registers [
    (0%N, 14, 1); (1%N, 14, 1); (4%N, 20, 7); (5%N, 20, 1); (6%N, 20, 1);
    (7%N, 1, 1); (8%N, 1, 1); (9%N, 17, 23); (10%N, 17, 1); (11%N, 17, 1)]%positive;
  object_store := ∅;
  used_variables := ∅;
  ranks := numbered [0; 1; 2; 3]%N;
  recursive := ∅;
|}.

Example it_is_accepted : check its_certificate = Accepted.
Proof. vm_compute. reflexivity. Qed.

Lemma Z_is_not_listed : Z' ∉ receiver_classes (listed_at its_certificate the_call).
Proof. apply (bool_decide_eq_false_1 _). vm_compute. reflexivity. Qed.

Example a_closed_state_excludes_Z :
  well_formed through_callee ∧
  ∃ S, closed through_callee BySite (Id false false) (whole through_callee) S ∧
    ¬ has_receiver_class (answer_of through_callee BySite S the_call) Z'.
Proof.
  destruct (Correctness.check_correct _ it_is_accepted) as (Hwf & Hclosed & Hlisted).
  split; [exact Hwf|]. eexists. split; [exact Hclosed|].
  intros H. exact (Z_is_not_listed (proj1 (proj2 (Hlisted the_call)) _ H)).
Qed.

Example no_run_dispatches_on_Z : ¬ dispatches_on through_callee the_call Z'.
Proof.
  intros (s & Hrun%happens_may & Hclass).
  exact (Z_is_not_listed (proj1 (proj2 (accepted_is_sound _ it_is_accepted _ _ Hrun)) _ Hclass)).
Qed.
