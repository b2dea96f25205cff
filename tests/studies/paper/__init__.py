"""The experiments of Duy and Takeuchi's paper, through the public interface of selinf_ot."""
