using System.ComponentModel;
using System.Reflection;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Infrastructure;

/// <summary>For generated code: a service that an observer method, or the constructor of its class, takes.</summary>
/// <param name="type">The type of the parameter.</param>
/// <param name="name">The name of the parameter.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class Dependency(Type type, string name)
{
    /// <summary>The qualifiers on the parameter.</summary>
    public QualifierAttribute[] Qualifiers { internal get; init; } = [];

    /// <summary>The key of a plain <see cref="FromKeyedServicesAttribute"/> on the parameter.</summary>
    public object? Key { internal get; init; }

    /// <summary>Whether the parameter has a default value, so that the service may be missing.</summary>
    public bool IsOptional { internal get; init; }

    internal Type Type => type;

    internal string Name => name;

    /// <summary>What the container is asked for. Several qualifiers travel as one key, which only an event source reads.</summary>
    internal object? ServiceKey => field ??= Qualifiers switch
    {
        [] => Key,
        [var only] => only.Key,
        _ => QualifierSet.None.With(Qualifiers),
    };

    /// <summary>Whether <see cref="Resolve"/> would succeed, without building anything. A container that cannot say is trusted.</summary>
    /// <param name="services">The scope of the call.</param>
    public bool CanResolve(IServiceProvider services) =>
        IsOptional || (type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IEvent<>)) || services.Serves(type, ServiceKey) != false;

    /// <summary>Returns the service, or null if it is optional and missing.</summary>
    /// <param name="services">The scope of the call.</param>
    public object? Resolve(IServiceProvider services) => ServiceKey switch
    {
        null => IsOptional ? services.GetService(type) : services.GetRequiredService(type),
        var key => IsOptional ? services.GetKeyedService(type, key) : services.GetRequiredKeyedService(type, key),
    };

    /// <summary>Describes a parameter that generated code has not.</summary>
    internal static Dependency Of(ParameterInfo parameter) => new(TypeOf(parameter), parameter.Name!)
    {
        Qualifiers = [.. parameter.GetCustomAttributes<QualifierAttribute>(inherit: false)],
        Key = parameter.GetCustomAttributes<FromKeyedServicesAttribute>(inherit: false).FirstOrDefault(a => a is not QualifierAttribute)?.Key,
        IsOptional = parameter.HasDefaultValue,
    };

    internal static Type TypeOf(ParameterInfo parameter) =>
        parameter.ParameterType.IsByRef ? parameter.ParameterType.GetElementType()! : parameter.ParameterType;
}
