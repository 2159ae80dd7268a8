namespace Phased;

/// <summary>Marks a member of a qualifier that plays no part in matching.</summary>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Field)]
public sealed class NonBindingAttribute : Attribute;
