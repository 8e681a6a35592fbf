(** * Jd

    The paper gets Jd, its analysis of Java, from Id by raising no demand for an address. *)

From AliasOracle Require Export Equations.

(** A Java program has no [&]. *)
Definition java_like (P : program) : Prop := ∀ v, ¬ taken P v.

Definition is_address_demand (i : item) : Prop := match i with Demand _ (Addr _) => True | _ => False end.

Definition jd_closed (P : program) (A : abstraction) (S : state) : Prop :=
  ∀ i, derives P A (Id false false) (whole P) S i → ¬ is_address_demand i → S i.

(** The least solution of Jd. *)
Definition jd (P : program) (A : abstraction) : state := λ i, ∀ S, jd_closed P A S → S i.
