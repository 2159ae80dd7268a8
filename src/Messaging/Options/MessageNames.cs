using System.Reflection;

namespace Phased.Messaging;

/// <summary>The names by which other services know an event type.</summary>
internal static class MessageNames
{
    public static string Of(Type type) => type.GetCustomAttribute<EventNameAttribute>(inherit: false)!.Name;

    /// <summary>The name, then the former ones, which a publisher may still use.</summary>
    public static IEnumerable<string> AllOf(Type type) =>
        type.GetCustomAttributes<FormerNameAttribute>(inherit: false).Select(former => former.Name).Prepend(Of(type)).Distinct();
}
