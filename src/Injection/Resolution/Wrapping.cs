using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The interceptors and decorators of one bean, and which object must stand for it as each of its types.</summary>
internal sealed class Wrapping
{
    /// <summary>From <see cref="EntryOf"/>: the instance itself.</summary>
    public const int Instance = -1;

    /// <summary>From <see cref="EntryOf"/>: a generated proxy.</summary>
    public const int Proxy = -2;

    private readonly BeanDefinition _bean;
    private readonly ConcurrentDictionary<(Type, int), int> _decoratorOf = new();
    private readonly ConcurrentDictionary<(Type, Caller), int> _entryOf = new();

    /// <summary>There is a chain of interceptors for each method of the definition.</summary>
    public Wrapping(BeanDefinition bean, BeanModel[][] chains, BeanModel[] decorators)
    {
        _bean = bean;
        Decorators = decorators;
        Interceptors = [.. chains.SelectMany(chain => chain).Distinct().OrderBy(interceptor => interceptor.Definition.Priority)];
        Chains = [.. chains.Select(chain => Array.ConvertAll(chain, interceptor => Array.IndexOf(Interceptors, interceptor)))];
    }

    /// <summary>Those of all the methods.</summary>
    public BeanModel[] Interceptors { get; }

    /// <summary>Outermost first.</summary>
    public BeanModel[] Decorators { get; }

    /// <summary>For each method of the definition, its positions in <see cref="Interceptors"/>.</summary>
    public int[][] Chains { get; }

    public bool IsEmpty => Interceptors.Length + Decorators.Length == 0;

    /// <summary>What the bean is given as where <see cref="object"/> is asked for, so that a cast cannot skip its wrappers.</summary>
    public Type TypeForObject => field ??=
        Array.Find(_bean.Types, type => EntryOf(type, Caller.Outside) != Instance && CanBeGivenAs(type, Caller.Outside)) ?? typeof(object);

    /// <summary>The position of the first decorator, from some position on, that implements an interface; or -1.</summary>
    public int DecoratorOf(Type face, int from) => Decorators.Length == 0 ? -1 : _decoratorOf.GetOrAdd(
        (face, from),
        static (key, all) => Array.FindIndex(all, key.Item2, decorator => decorator.Definition.Types.Contains(key.Item1)),
        Decorators);

    /// <summary>What a caller must get to skip no wrapper: a decorator's position, <see cref="Instance"/> or <see cref="Proxy"/>.</summary>
    public int EntryOf(Type type, Caller caller) =>
        IsEmpty ? Instance : _entryOf.GetOrAdd((type, caller), static (key, self) => self.FindEntry(key.Item1, key.Item2), this);

    public bool CanBeGivenAs(Type type, Caller caller) => EntryOf(type, caller) != Proxy || _bean.ProxyOf(type) is not null;

    private int FindEntry(Type type, Caller caller)
    {
        var intercepted = _bean.Methods.Where(method => Chains[method.Index].Length > 0 && method.IsCallableThrough(type)).ToList();
        var first = Array.FindIndex(Decorators, caller.FirstDecorator, decorator => decorator.Definition.Types.Any(type.IsAssignableTo));
        if (first < 0)
        {
            // The generated subclass intercepts the methods that it overrides.
            return intercepted.TrueForAll(method => method.IsOverridden == caller.IsIntercepted) ? Instance : Proxy;
        }

        return Decorators[first].Definition.Types.Contains(type) && !(caller.IsIntercepted && intercepted.Count > 0) ? first : Proxy;
    }
}

/// <summary>Who calls a bean's method, which decides the interceptors and decorators that the call has yet to pass.</summary>
internal readonly record struct Caller(int FirstDecorator, bool IsIntercepted)
{
    public static Caller Outside => new(FirstDecorator: 0, IsIntercepted: true);

    /// <summary>The bean itself, whose calls are intercepted but not decorated.</summary>
    public static Caller Self(BeanModel bean) => new(bean.Wrapping.Decorators.Length, IsIntercepted: true);

    /// <summary>A decorator that calls its delegate. The call has passed the interceptors already.</summary>
    public static Caller Decorator(int position) => new(position + 1, IsIntercepted: false);
}
