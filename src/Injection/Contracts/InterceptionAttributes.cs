using System.Diagnostics.CodeAnalysis;

namespace Phased.Injection;

/// <summary>
/// The base of attributes that bind interceptors to a method, or to all methods of a class. Public members are compared by
/// value, except those marked <see cref="NonBindingAttribute"/>.
/// </summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Method)]
[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicProperties | DynamicallyAccessedMemberTypes.PublicFields)]
public abstract class InterceptorBindingAttribute : Attribute;

/// <summary>Marks an <see cref="IMethodInterceptor"/>. It wraps each method that has all of the bindings on this class.</summary>
[AttributeUsage(AttributeTargets.Class, Inherited = false)]
public sealed class InterceptorAttribute : Attribute
{
    /// <summary>
    /// Enables the interceptor. The lowest is outermost; <see cref="ActivateRequestScopeAttribute"/> has 100 and
    /// <see cref="TransactionalAttribute"/> 200.
    /// </summary>
    public int Priority { get; set; }
}

/// <summary>Marks a class that wraps each class bean which matches its <see cref="DelegateAttribute"/> parameter.</summary>
[AttributeUsage(AttributeTargets.Class, Inherited = false)]
public sealed class DecoratorAttribute : Attribute
{
    /// <summary>Enables the decorator. The lowest is outermost, and all are inside the interceptors.</summary>
    public int Priority { get; set; }
}

/// <summary>Marks the constructor parameter that gives a decorator the bean that it wraps.</summary>
[AttributeUsage(AttributeTargets.Parameter)]
public sealed class DelegateAttribute : Attribute;

/// <summary>Runs a method of a bean in a request scope: the current one, or else one that ends with the call.</summary>
public sealed class ActivateRequestScopeAttribute : InterceptorBindingAttribute;
