using System.Collections;
using System.Collections.Concurrent;
using System.Reflection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The interceptors and decorators of one bean, and which object must stand for it as each of its types.</summary>
internal sealed class Wrapping
{
    /// <summary>From <see cref="Entrance"/>: the instance itself.</summary>
    public const int Bare = -1;

    /// <summary>From <see cref="Entrance"/>: a generated proxy.</summary>
    public const int Proxy = -2;

    private readonly BeanDefinition _bean;
    private readonly ConcurrentDictionary<(Type, int), int> _decoratorOf = new();

    public Wrapping(BeanDefinition bean, IReadOnlyList<Bean> allInterceptors, Bean[] decorators)
    {
        _bean = bean;
        Decorators = decorators;
        Interceptors = [.. allInterceptors.Where(interceptor => bean.Methods.Any(method => Applies(interceptor, method)))];
        Chains = [.. bean.Methods.Select(method => Enumerable.Range(0, Interceptors.Length).Where(i => Applies(Interceptors[i], method)).ToArray())];
    }

    /// <summary>Outermost first.</summary>
    public Bean[] Interceptors { get; }

    /// <summary>Outermost first.</summary>
    public Bean[] Decorators { get; }

    /// <summary>For each method of the definition, its positions in <see cref="Interceptors"/>.</summary>
    public int[][] Chains { get; }

    public bool IsEmpty => Interceptors.Length + Decorators.Length == 0;

    /// <summary>The position of the first decorator, from some position on, that implements an interface; or <see cref="Bare"/>.</summary>
    public int DecoratorOf(Type face, int from) => Decorators.Length == 0 ? Bare : _decoratorOf.GetOrAdd(
        (face, from),
        static (key, all) => Array.FindIndex(all, key.Item2, decorator => decorator.Definition.Types.Contains(key.Item1)),
        Decorators);

    /// <summary>What a caller must be given so that it skips nothing: a decorator's position, <see cref="Bare"/> or <see cref="Proxy"/>.</summary>
    /// <param name="type">The type that the caller asks for.</param>
    /// <param name="from">The first decorator to pass.</param>
    /// <param name="intercepts">False for a decorator's delegate, whose calls have already passed the interceptors.</param>
    public int Entrance(Type type, int from, bool intercepts)
    {
        var intercepted = _bean.Methods.Where(method => Chains[method.Index].Length > 0 && method.IsCallableThrough(type)).ToList();
        var first = Array.FindIndex(Decorators, from, decorator => decorator.Definition.Types.Any(face => face.IsAssignableFrom(type)));
        if (first < 0)
        {
            // The generated subclass intercepts the methods that it overrides.
            return intercepted.TrueForAll(method => method.IsOverridden == intercepts) ? Bare : Proxy;
        }

        return Decorators[first].Definition.Types.Contains(type) && !(intercepts && intercepted.Count > 0) ? first : Proxy;
    }

    private static bool Applies(Bean interceptor, BeanMethod method) =>
        interceptor.Definition.Bindings.All(wanted => method.Bindings.Any(present => Binds(wanted, present)));

    private static bool Binds(Attribute wanted, Attribute present) =>
        wanted.GetType() == present.GetType() && (wanted is not InterceptorBindingAttribute binding || HasSameMembers(binding, present));

    private static bool HasSameMembers(InterceptorBindingAttribute wanted, Attribute present)
    {
        const BindingFlags Members = BindingFlags.Instance | BindingFlags.Public;
        var type = wanted.GetType();
        var properties = type.GetProperties(Members).Where(p => p.CanRead && p.GetIndexParameters().Length == 0 && p.Name != nameof(Attribute.TypeId));
        return properties.All(p => Same(p, p.GetValue)) && type.GetFields(Members).All(f => Same(f, f.GetValue));

        bool Same(MemberInfo member, Func<object?, object?> read) =>
            member.IsDefined(typeof(NonBindingAttribute)) || StructuralComparisons.StructuralEqualityComparer.Equals(read(wanted), read(present));
    }
}
