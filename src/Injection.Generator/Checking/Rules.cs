using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>The diagnostics. An id is permanent: it is never renumbered or given another meaning.</summary>
internal static class Rules
{
    private const string Category = "Phased";
    private const string Help = "docs/injection-diagnostics.md#";

    // The generator leaves out a class that has one of these faults. Silencing the error would lose its beans.
    private const string Fatal = WellKnownDiagnosticTags.NotConfigurable;

    public static readonly DiagnosticDescriptor Unsatisfied = new(
        "PHD101", "Injection is unsatisfied",
        "Unsatisfied dependency: no bean is {0}, for {1}; {2}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd101");

    public static readonly DiagnosticDescriptor Ambiguous = new(
        "PHD102", "Injection is ambiguous",
        "Ambiguous dependency: several beans are {0}, for {1}; the candidates are {2}; "
        + "tell them apart with a qualifier, or make one an [Alternative] with a priority",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd102");

    public static readonly DiagnosticDescriptor Cycle = new(
        "PHD103", "Beans depend on each other in a cycle",
        "Circular dependency: {0}; inject one of them as an IInstance<T>, or give it a scope and inject it through an interface",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd103");

    public static readonly DiagnosticDescriptor Unproxyable = new(
        "PHD104", "Type cannot be proxied",
        "{0} outlives {1}, so {2} needs a proxy, but '{3}' cannot be proxied because {4}; "
        + "inject an interface or an IInstance<T>, or make the class unsealed and its members virtual",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd104");

    public static readonly DiagnosticDescriptor Unwrappable = new(
        "PHD105", "Injection would skip interceptors or decorators",
        "'{0}' cannot be injected as '{1}' into {2}, because {3}; "
        + "inject one of its interfaces, or make the class unsealed and its members virtual",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd105");

    public static readonly DiagnosticDescriptor DuplicateName = new(
        "PHD106", "Name is ambiguous",
        "Several beans are [{0}]: {1}; rename one, or make one an [Alternative] with a priority",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd106");

    public static readonly DiagnosticDescriptor Uninterceptable = new(
        "PHD107", "Method cannot be intercepted",
        "'{0}' has [{1}], but cannot be intercepted: {2}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd107", customTags: Fatal);

    public static readonly DiagnosticDescriptor SelfCall = new(
        "PHD108", "Call skips the interceptors",
        "This call of '{0}' skips [{1}], since it does not go through an injected interface; "
        + "make the method virtual and its class unsealed, or move it to another bean",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd108");

    public static readonly DiagnosticDescriptor NoProducer = new(
        "PHD109", "Disposer has no producer",
        "Disposer '{0}' has no producer of {1} in its class; {2}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd109", customTags: Fatal);

    public static readonly DiagnosticDescriptor Producer = new(
        "PHD110", "Producer or disposer is invalid",
        "'{0}' {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd110", customTags: Fatal);

    public static readonly DiagnosticDescriptor Scope = new(
        "PHD111", "Scope is invalid",
        "'{0}' {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd111", customTags: Fatal);

    public static readonly DiagnosticDescriptor Constructor = new(
        "PHD112", "Bean has no constructor to choose",
        "Bean '{0}' has no constructor that Phased can choose; keep one, or mark exactly one [ActivatorUtilitiesConstructor]",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd112", customTags: Fatal);

    public static readonly DiagnosticDescriptor Parameter = new(
        "PHD113", "Parameter cannot be injected",
        "Parameter '{0}' of '{1}' {2}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd113", customTags: Fatal);

    public static readonly DiagnosticDescriptor Wrapper = new(
        "PHD114", "Decorator or interceptor is invalid",
        "'{0}' {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd114", customTags: Fatal);

    public static readonly DiagnosticDescriptor Selection = new(
        "PHD115", "Typed list, stereotype or priority is invalid",
        "'{0}' {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd115", customTags: Fatal);

    public static readonly DiagnosticDescriptor Callback = new(
        "PHD116", "Callback is invalid",
        "Callback '{0}' must be an instance method that has no parameters or type parameters, and is not async void",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd116", customTags: Fatal);

    public static readonly DiagnosticDescriptor Observer = new(
        "PHD117", "Observer is not allowed on this bean",
        "Observer '{0}' {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd117", customTags: Fatal);

    public static readonly DiagnosticDescriptor Unreachable = new(
        "PHD118", "Generated code cannot name a type",
        "Generated code cannot name '{1}', which bean '{0}' uses; "
        + "it must exist, be internal or public, and not come from another generator",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd118", customTags: Fatal);

    public static readonly DiagnosticDescriptor Disabled = new(
        "PHD119", "Decorator or interceptor is disabled",
        "'{0}' has no Priority, so it is disabled and wraps nothing",
        Category, DiagnosticSeverity.Info, true, helpLinkUri: Help + "phd119");

    public static readonly DiagnosticDescriptor IdleMark = new(
        "PHD120", "Binding or callback has no effect",
        "[{1}] has no effect on '{0}', since Phased does not build it as a bean; {2}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd120");

    public static readonly DiagnosticDescriptor Injected = new(
        "PHD121", "Member cannot be injected",
        "Cannot inject {0}: it {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd121", customTags: Fatal);

    public static readonly DiagnosticDescriptor NotInjected = new(
        "PHD122", "Class with injected members is no bean",
        "'{0}' has [Injected] members, but is no bean, so nothing sets them; "
        + "give it a scope, such as [Dependent], or make it abstract if it is only a base class",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd122");

    public static readonly DiagnosticDescriptor NoEffect = new(
        "PHD123", "Attribute has no effect",
        "[{1}] has no effect on '{0}': {2}",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd123");
}
