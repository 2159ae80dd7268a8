using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Passes the calls of a proxy or a generated subclass through the interceptors and decorators that are still ahead.</summary>
internal abstract class ProxyTarget(Caller caller) : IProxyTarget
{
    public abstract BeanInstance Instance { get; }

    public object ObjectFor(Type declaringType)
    {
        var instance = Instance;
        var position = instance.Decorators.Length == 0 ? -1 : instance.Bean.Wrapping.DecoratorOf(declaringType, caller.FirstDecorator);
        return position < 0 ? instance.Value! : instance.Decorators[position];
    }

    public ValueTask<object?> Call(BeanMethod method, object?[] arguments, object? self)
    {
        var instance = Instance;
        instance.Value ??= self;
        if (!caller.IsIntercepted || instance.Bean.Wrapping.Chains[method.Index].Length == 0)
        {
            return instance.CallDecorated(method, arguments, caller.FirstDecorator);
        }

        ValueTask<object?> running;
        using (Blocking.LeaveContext(method.Execution))
        {
            running = new Invocation(instance, method, arguments, caller.FirstDecorator).ProceedAsync();
        }

        return method.IsAsync ? running : new(running.Finish());
    }
}

/// <summary>Sends every call to the same instance.</summary>
internal sealed class InstanceTarget(BeanInstance instance, Caller caller) : ProxyTarget(caller)
{
    public override BeanInstance Instance => instance;

    /// <summary>The instance behind an object, if that is a proxy of one fixed instance.</summary>
    public static BeanInstance? Behind(object value) => ((value as IBeanProxy)?.Reference.Receiver as InstanceTarget)?.Instance;
}
