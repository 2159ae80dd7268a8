namespace Phased.Injection;

/// <summary>Makes a bean of which there is one instance, until the application stops.</summary>
[AttributeUsage(Targets.Beans)]
public sealed class ApplicationScopedAttribute : Attribute;

/// <summary>Makes a bean of which there is one instance in each scope of the container, such as an HTTP request.</summary>
[AttributeUsage(Targets.Beans)]
public sealed class RequestScopedAttribute : Attribute;

/// <summary>Makes a bean of which there is one instance in each HTTP session. It needs Phased.AspNetCore.</summary>
[AttributeUsage(Targets.Beans)]
public sealed class SessionScopedAttribute : Attribute;

/// <summary>Makes a bean of which there is one instance in each <see cref="IConversation"/>. It needs Phased.AspNetCore.</summary>
[AttributeUsage(Targets.Beans)]
public sealed class ConversationScopedAttribute : Attribute;

/// <summary>Makes a bean of which each injection gets its own instance, which ends with its owner.</summary>
[AttributeUsage(Targets.Beans)]
public sealed class DependentAttribute : Attribute;

/// <summary>Builds an application-scoped bean when the host starts, before <see cref="StartupEvent"/>. A failure stops the start.</summary>
[AttributeUsage(Targets.Beans)]
public sealed class EagerAttribute : Attribute;

internal static class Targets
{
    public const AttributeTargets Points = AttributeTargets.Parameter | AttributeTargets.Property | AttributeTargets.Field;
    public const AttributeTargets Producers = AttributeTargets.Method | AttributeTargets.Property | AttributeTargets.Field;
    public const AttributeTargets Beans = AttributeTargets.Class | Producers;
}
