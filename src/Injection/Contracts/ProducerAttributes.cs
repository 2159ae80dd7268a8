namespace Phased.Injection;

/// <summary>Makes the value of a method, property or field a bean, with the member's own qualifiers and scope.</summary>
[AttributeUsage(Targets.Producers, Inherited = false)]
public sealed class ProducerAttribute : Attribute;

/// <summary>Marks the parameter of a method that ends each product, of the same class, that matches it by type and qualifiers.</summary>
[AttributeUsage(AttributeTargets.Parameter, Inherited = false)]
public sealed class DisposesAttribute : Attribute;
