namespace Phased.Generator;

/// <summary>The full names of the types of Phased.Injection that the generators look for.</summary>
internal static class Marks
{
    public const string ActivateRequestScope = Namespace + "ActivateRequestScopeAttribute";
    public const string Alternative = Namespace + "AlternativeAttribute";
    public const string Binding = Namespace + "InterceptorBindingAttribute";
    public const string Decorator = Namespace + "DecoratorAttribute";
    public const string Delegate = Namespace + "DelegateAttribute";
    public const string Disposes = Namespace + "DisposesAttribute";
    public const string Eager = Namespace + "EagerAttribute";
    public const string Injected = Namespace + "InjectedAttribute";
    public const string InjectionPoint = Namespace + "InjectionPoint";
    public const string Instance = Namespace + "IInstance`1";
    public const string InterceptedBy = Namespace + "InterceptedByAttribute";
    public const string Interceptor = Namespace + "InterceptorAttribute";
    public const string MethodInterceptor = Namespace + "IMethodInterceptor";
    public const string Named = Namespace + "NamedAttribute";
    public const string New = Namespace + "NewAttribute";
    public const string PostConstruct = Namespace + "PostConstructAttribute";
    public const string PreDestroy = Namespace + "PreDestroyAttribute";
    public const string Producer = Namespace + "ProducerAttribute";
    public const string Stereotype = Namespace + "StereotypeAttribute";
    public const string Typed = Namespace + "TypedAttribute";

    public const string Any = "Phased.AnyAttribute";
    public const string Default = "Phased.DefaultAttribute";
    public const string Enumerable = "System.Collections.Generic.IEnumerable`1";
    public const string HttpScopes = "Phased.Infrastructure.HttpScopeRegistration";
    public const string Module = "Phased.Infrastructure.BeanModuleAttribute";
    public const string Points = "Phased.Infrastructure.BeanPointsAttribute";

    private const string Namespace = "Phased.Injection.";

    /// <summary>The attribute of each <c>BeanScope</c>, in its order.</summary>
    public static readonly string[] Scopes =
        [.. new[] { "Dependent", "RequestScoped", "ConversationScoped", "SessionScoped", "ApplicationScoped" }.Select(
            name => $"{Namespace}{name}Attribute")];
}
