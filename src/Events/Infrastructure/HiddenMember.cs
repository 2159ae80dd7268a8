using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Infrastructure;

/// <summary>For generated code: a method or constructor that it cannot spell out, as when the event is a private nested type.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class HiddenMember
{
    private const BindingFlags Declared = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.DeclaredOnly;

    private readonly ParameterInfo[] _parameters;
    private readonly MethodInvoker? _method;
    private readonly ConstructorInvoker? _constructor;

    private HiddenMember(IEnumerable<MethodBase> candidates, Type[] parameterTypes)
    {
        var member = candidates.First(m => m.GetParameters().Select(TypeOf).SequenceEqual(parameterTypes));
        _parameters = member.GetParameters();
        if (member is ConstructorInfo constructor)
        {
            _constructor = ConstructorInvoker.Create(constructor);
        }
        else
        {
            _method = MethodInvoker.Create(member);
        }
    }

    /// <summary>Finds a method that is not generic.</summary>
    /// <param name="type">The type that declares it.</param>
    /// <param name="name">Its name in metadata.</param>
    /// <param name="parameterTypes">The types of its parameters.</param>
    public static HiddenMember Method(
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicMethods | DynamicallyAccessedMemberTypes.NonPublicMethods)] Type type,
        string name,
        params Type[] parameterTypes) =>
        new(type.GetMethods(Declared | BindingFlags.Static).Where(m => m.Name == name && !m.IsGenericMethod), parameterTypes);

    /// <summary>Finds a constructor.</summary>
    /// <param name="type">The class.</param>
    /// <param name="parameterTypes">The types of its parameters.</param>
    public static HiddenMember Constructor(
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors | DynamicallyAccessedMemberTypes.NonPublicConstructors)] Type type,
        params Type[] parameterTypes) =>
        new(type.GetConstructors(Declared), parameterTypes);

    /// <summary>Reads the qualifiers of a parameter.</summary>
    /// <param name="parameter">Its position.</param>
    public QualifierAttribute[] Qualifiers(int parameter) => [.. _parameters[parameter].GetCustomAttributes<QualifierAttribute>(inherit: false)];

    /// <summary>Describes a parameter that is a service.</summary>
    /// <param name="parameter">Its position.</param>
    public Dependency Dependency(int parameter)
    {
        var info = _parameters[parameter];
        return new(TypeOf(info), info.Name!)
        {
            Qualifiers = Qualifiers(parameter),
            Key = info.GetCustomAttributes<FromKeyedServicesAttribute>(inherit: false).FirstOrDefault(a => a is not QualifierAttribute)?.Key,
            IsOptional = info.HasDefaultValue,
        };
    }

    /// <summary>Reads the default value of an optional parameter.</summary>
    /// <param name="parameter">Its position.</param>
    public object? Default(int parameter) =>
        _parameters[parameter].DefaultValue is { } value && Nullable.GetUnderlyingType(TypeOf(_parameters[parameter])) is { IsEnum: true } kind
            ? Enum.ToObject(kind, value)
            : _parameters[parameter].DefaultValue;

    /// <summary>Calls the member. An exception that it throws is not wrapped.</summary>
    /// <param name="target">The instance, or null for a static method or a constructor.</param>
    /// <param name="arguments">One for each parameter.</param>
    public object? Call(object? target, params Span<object?> arguments) => _method is null ? _constructor!.Invoke(arguments) : _method.Invoke(target, arguments);

    private static Type TypeOf(ParameterInfo parameter) => parameter.ParameterType.IsByRef ? parameter.ParameterType.GetElementType()! : parameter.ParameterType;
}
