namespace Phased.Injection;

/// <summary>
/// Marks a field or property of a bean that is injected, or an initializer method whose parameters are. That happens after the
/// constructor and before <see cref="PostConstructAttribute"/>: base classes first, and in each class the methods last.
/// </summary>
[AttributeUsage(AttributeTargets.Field | AttributeTargets.Property | AttributeTargets.Method, Inherited = false)]
public sealed class InjectedAttribute : Attribute;
