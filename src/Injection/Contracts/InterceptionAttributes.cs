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

/// <summary>
/// Binds interceptors by their classes, which need no attribute. Those without a <see cref="InterceptorAttribute.Priority"/> are
/// outermost, in the order written: the class's, then the method's.
/// </summary>
/// <param name="types">Classes that implement <see cref="IMethodInterceptor"/>.</param>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Method, AllowMultiple = true)]
public sealed class InterceptedByAttribute(params Type[] types) : InterceptorBindingAttribute
{
    /// <summary>The classes of the interceptors.</summary>
    public IReadOnlyList<Type> Types { get; } = types;
}

/// <summary>Marks a class that wraps each class bean which matches its <see cref="DelegateAttribute"/> parameter.</summary>
[AttributeUsage(AttributeTargets.Class, Inherited = false)]
public sealed class DecoratorAttribute : Attribute
{
    /// <summary>Enables the decorator. The lowest is outermost, and all are inside the interceptors.</summary>
    public int Priority { get; set; }
}

/// <summary>Marks the parameter, or the injected field or property, that gives a decorator the bean that it wraps.</summary>
[AttributeUsage(Targets.Points)]
public sealed class DelegateAttribute : Attribute;

/// <summary>Runs a method of a bean in a request scope: the current one, or else one that ends with the call.</summary>
public sealed class ActivateRequestScopeAttribute : InterceptorBindingAttribute;
