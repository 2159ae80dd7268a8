using System.Collections;
using System.Reflection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Decides which interceptors wrap a method.</summary>
/// <param name="named">The interceptors without a priority that the bean's <see cref="InterceptedByAttribute"/>s name.</param>
/// <param name="enabled">All the interceptors that have a priority, lowest first.</param>
internal sealed class InterceptorBindings(BeanModel[] named, BeanModel[] enabled)
{
    /// <summary>Outermost first.</summary>
    public BeanModel[] InterceptorsOf(BeanMethod method)
    {
        var classes = method.Bindings.OfType<InterceptedByAttribute>().SelectMany(attribute => attribute.Types).Distinct().ToList();
        return
        [
            .. classes.SelectMany(type => named.Where(interceptor => interceptor.Definition.Class == type)),
            .. enabled.Where(interceptor => classes.Contains(interceptor.Definition.Class) || IsBound(interceptor, method)),
        ];
    }

    private static bool IsBound(BeanModel interceptor, BeanMethod method) =>
        interceptor.Definition.Bindings is { Length: > 0 } bindings
        && bindings.All(wanted => method.Bindings.Any(present => Binds(wanted, present)));

    private static bool Binds(Attribute wanted, Attribute present) =>
        wanted.GetType() == present.GetType() && (wanted is not InterceptorBindingAttribute binding || HasSameMembers(binding, present));

    private static bool HasSameMembers(InterceptorBindingAttribute wanted, Attribute present)
    {
        const BindingFlags Members = BindingFlags.Instance | BindingFlags.Public;
        var type = wanted.GetType();
        var properties = type.GetProperties(Members)
            .Where(p => p.CanRead && p.GetIndexParameters().Length == 0 && p.Name != nameof(Attribute.TypeId));
        return properties.All(p => Same(p, p.GetValue)) && type.GetFields(Members).All(f => Same(f, f.GetValue));

        bool Same(MemberInfo member, Func<object?, object?> read) => member.IsDefined(typeof(NonBindingAttribute))
            || StructuralComparisons.StructuralEqualityComparer.Equals(read(wanted), read(present));
    }
}
