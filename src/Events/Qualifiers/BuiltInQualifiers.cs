namespace Phased;

/// <summary>The qualifier that every event and every bean has.</summary>
public sealed class AnyAttribute : QualifierAttribute;

/// <summary>The qualifier of an event or a bean that has no other besides <see cref="AnyAttribute"/>.</summary>
public sealed class DefaultAttribute : QualifierAttribute;
