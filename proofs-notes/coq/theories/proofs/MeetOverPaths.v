(** * The meet over paths is within the fixed point

    Give each occurrence in a path the values of its node. Each rule along the path is then a rule
    of the program, so that state is closed. *)

From AliasOracle Require Import Paths Least.

Section Along.
  Context (P : program) (A : abstraction) (M : method) (path : list node_id) (S : state).
  Notation node := (node_at path).
  Notation G := (along P path).
  Let S' : state := λ i, S (item_at path i).

  Lemma visits_node i n : visits path i n → node i = n.
  Proof. unfold visits, node_at. by intros ->. Qed.

  Lemma runs_whole i s : runs G i s → runs (whole P) (node i) s.
  Proof. by intros (n & ->%visits_node & ?). Qed.

  Lemma next_whole i j : next G i j → next (whole P) (node i) (node j).
  Proof.
    intros H. assert (succeeds P path i j) as (n & m & ->%visits_node & ->%visits_node & ?); [|done].
    by destruct H.
  Qed.

  Lemma enters_whole i t j : enters G i t j → enters (whole P) (node i) t (node j).
  Proof. intros (c & F & _ & ? & _ & ->%visits_node). by exists F. Qed.

  Lemma returns_whole i t j : returns G i t j → returns (whole P) (node i) t (node j).
  Proof. intros [_ H]. simpl. induction H as [t F k ? ->%visits_node|]; eauto. Qed.

  Lemma reached_whole i s : reached G S' i s → reached (whole P) S (node i) s.
  Proof. by intros [? ?%runs_whole]. Qed.

  Lemma calls_whole i c t : calls G S' i c t → calls (whole P) S (node i) c t.
  Proof. by intros [?%reached_whole ?]. Qed.
  Hint Resolve next_whole enters_whole returns_whole reached_whole calls_whole : core.

  Lemma link_whole p q d : link P G S' p q d → link P (whole P) S (point_at path p) (point_at path q) d.
  Proof.
    destruct 1; [eapply link_edge|eapply link_through|eapply link_into|eapply link_out|eapply link_around];
      eauto.
  Qed.

  Lemma raises_whole i s d : raises P A M S' i s d → raises P A M S (node i) s d.
  Proof.
    destruct 1; [eapply raises_wanted|eapply raises_followed|eapply raises_base|eapply raises_probe
      |eapply raises_callee|eapply raises_header]; eassumption.
  Qed.
  Hint Resolve link_whole raises_whole : core.

  Lemma closed_along : closed P A M (whole P) S → closed P A M G S'.
  Proof.
    intros HS i Hi. apply HS. destruct Hi as [i (_ & n & Hn & ?)| | | | | | | | | | | | | | |]; cbn [item_at].
    - apply derives_start. by rewrite (visits_node _ _ Hn).
    - eapply derives_completes; eauto.
    - eapply (derives_next _ _ _ _ _ (node n)); eauto.
    - eapply derives_target; eauto.
    - eapply derives_enter; eauto.
    - eapply derives_return; eauto.
    - eapply derives_fact; eauto.
    - eapply derives_demand; eauto.
    - eapply derives_assign; eauto.
    - eapply derives_raise; eauto.
    - eapply derives_argument; eauto.
    - eapply derives_argument_demand; eauto.
    - eapply derives_result; eauto.
    - eapply derives_result_demand; eauto.
    - eapply derives_stored_right; eauto.
    - eapply derives_stored_left; eauto.
  Qed.
End Along.

Lemma paths_within P A M i : meet_over_paths P A M i → least P A M (whole P) i.
Proof. intros (path & j & Hj & ->) S HS. exact (Hj _ (closed_along P A M path S HS)). Qed.
