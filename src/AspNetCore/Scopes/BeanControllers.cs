using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.Controllers;
using Microsoft.Extensions.DependencyInjection;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Takes a controller that is a bean from the request's services. MVC would build it without its interceptors and callbacks.</summary>
internal sealed class BeanControllers(IControllerActivatorProvider others, Injector injector) : IControllerActivatorProvider
{
    public static void Add(IServiceCollection services)
    {
        // An application that has a provider of its own keeps it.
        if (services.All(service => service.ServiceType != typeof(IControllerActivatorProvider) || service.ImplementationType == typeof(ControllerActivatorProvider)))
        {
            services.AddSingleton<IControllerActivatorProvider>(root =>
                new BeanControllers(new ControllerActivatorProvider(root.GetRequiredService<IControllerActivator>()), root.GetRequiredService<Injector>()));
        }
    }

    public Func<ControllerContext, object> CreateActivator(ControllerActionDescriptor descriptor)
    {
        if (BeanOf(descriptor) is not { } bean)
        {
            return others.CreateActivator(descriptor);
        }

        if (bean.Scope > BeanScope.Request)
        {
            throw new InvalidOperationException(
                $"Controller {bean} is {bean.Scope}-scoped, so requests would share its HttpContext. Make it [RequestScoped], and keep its state in a bean that it injects.");
        }

        var point = new InjectionPoint(descriptor.ControllerTypeInfo, [], parameter: null);
        return controller => injector.Inject(bean, point, injector.Contexts.Of(controller.HttpContext.RequestServices))!;
    }

    // A bean ends with its request.
    public Action<ControllerContext, object>? CreateReleaser(ControllerActionDescriptor descriptor) =>
        BeanOf(descriptor) is null ? others.CreateReleaser(descriptor) : null;

    public Func<ControllerContext, object, ValueTask>? CreateAsyncReleaser(ControllerActionDescriptor descriptor) =>
        BeanOf(descriptor) is null ? others.CreateAsyncReleaser(descriptor) : null;

    private Bean? BeanOf(ControllerActionDescriptor descriptor) => injector.Catalog.OfClass(descriptor.ControllerTypeInfo);
}
