using System.Diagnostics.CodeAnalysis;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>One call of a bean's method, as an interceptor sees it.</summary>
public sealed class Invocation
{
    private readonly Invocation _first;
    private readonly int _firstDecorator;
    private readonly int _position;
    private Dictionary<string, object?>? _data;

    internal Invocation(BeanInstance instance, BeanMethod method, object?[] arguments, int firstDecorator)
    {
        Instance = instance;
        Method = method;
        Arguments = arguments;
        _firstDecorator = firstDecorator;
        _first = this;
    }

    private Invocation(Invocation outer, BeanInstance instance, int position)
        : this(instance, outer.Method, outer.Arguments, outer._firstDecorator)
    {
        _first = outer._first;
        _position = position;
    }

    /// <summary>The instance of the bean. It may be of a generated subclass that has the same name.</summary>
    public object Target => Instance.Value!;

    /// <summary>The class of the bean.</summary>
    public Type TargetType => Instance.Bean.Definition.Class;

    /// <summary>The name of the method.</summary>
    public string MethodName => Method.Name;

    /// <summary>The arguments. Assign to an element to replace one.</summary>
    [SuppressMessage("Performance", "CA1819", Justification = "Interceptors write to it.")]
    public object?[] Arguments { get; }

    /// <summary>The interceptor bindings of the method, its class and its stereotypes.</summary>
    public IReadOnlyList<Attribute> Bindings => Array.AsReadOnly(Method.Bindings);

    /// <summary>Values that the interceptors of this call share.</summary>
    public IDictionary<string, object?> ContextData => _first._data ??= [];

    internal BeanInstance Instance { get; }

    internal BeanMethod Method { get; }

    /// <summary>Whether this is the bus calling an observer, around which it has itself put the transaction.</summary>
    internal bool HasTransaction { get => _first == this ? field : _first.HasTransaction; init; }

    /// <summary>Returns a binding of the method, or null if it has none of that type.</summary>
    /// <typeparam name="T">The type of the binding.</typeparam>
    public T? GetBinding<T>()
        where T : Attribute => Method.Bindings.OfType<T>().FirstOrDefault();

    /// <summary>Runs the remaining interceptors, the decorators and the method. It may be called again, to retry.</summary>
    /// <returns>The result of the method; for a task, the result of that task.</returns>
    public ValueTask<object?> ProceedAsync() => ProceedOn(Instance);

    internal ValueTask<object?> ProceedOn(BeanInstance instance)
    {
        var chain = instance.Bean.Wrapping.Chains[Method.Index];
        try
        {
            return _position < chain.Length
                ? ((IMethodInterceptor)instance.Interceptors[chain[_position]]).InvokeAsync(new Invocation(this, instance, _position + 1))
                : instance.CallDecorated(Method, Arguments, _firstDecorator);
        }
        catch (Exception exception)
        {
            return ValueTask.FromException<object?>(exception);
        }
    }
}
