namespace Phased.Injection;

/// <summary>Marks a method without parameters that runs once the bean is built. A task that it returns is waited for.</summary>
[AttributeUsage(AttributeTargets.Method, Inherited = false)]
public sealed class PostConstructAttribute : Attribute;

/// <summary>Marks a method without parameters that runs when the bean ends, before its dependents do. An exception is logged.</summary>
[AttributeUsage(AttributeTargets.Method, Inherited = false)]
public sealed class PreDestroyAttribute : Attribute;
